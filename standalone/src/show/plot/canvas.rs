//! Shapes on a picture, in pixels from its top left corner, and the picture as a PNG file.

use std::io::Write;

use anyhow::Result;
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, PathBuilder, Pixmap, PremultipliedColorU8, Rect,
    Stroke, Transform,
};

pub type Colour = [u8; 3];

#[derive(Clone, Copy)]
pub struct Area {
    pub left: f32,
    pub top: f32,
    pub width: f32,
    pub height: f32,
}

impl Area {
    pub const fn new(left: f32, top: f32, width: f32, height: f32) -> Self {
        Self {
            left,
            top,
            width,
            height,
        }
    }

    pub fn right(self) -> f32 {
        self.left + self.width
    }

    pub fn bottom(self) -> f32 {
        self.top + self.height
    }
}

/// Every pixel is opaque.
pub struct Canvas(Pixmap);

impl Canvas {
    pub fn new(width: f32, height: f32, [red, green, blue]: Colour) -> Self {
        let mut pixels = Pixmap::new(width as u32, height as u32).expect("the picture has a size");
        pixels.fill(Color::from_rgba8(red, green, blue, u8::MAX));
        Self(pixels)
    }

    /// Fills whole pixels, and at least one each way.
    pub fn fill(&mut self, area: Area, colour: Colour) {
        let (left, top) = (area.left.round(), area.top.round());
        let right = area.right().round().max(left + 1.0);
        let bottom = area.bottom().round().max(top + 1.0);
        if let Some(rect) = Rect::from_ltrb(left, top, right, bottom) {
            let paint = Paint {
                anti_alias: false,
                ..paint(colour)
            };
            self.0.fill_rect(rect, &paint, Transform::identity(), None);
        }
    }

    pub fn disc(&mut self, (x, y): (f32, f32), radius: f32, colour: Colour) {
        if let Some(path) = PathBuilder::from_circle(x, y, radius) {
            self.0.fill_path(
                &path,
                &paint(colour),
                FillRule::Winding,
                Transform::identity(),
                None,
            );
        }
    }

    pub fn line(
        &mut self,
        points: impl IntoIterator<Item = (f32, f32)>,
        width: f32,
        colour: Colour,
    ) {
        let mut path = PathBuilder::new();
        for (x, y) in points {
            if path.is_empty() {
                path.move_to(x, y);
            }
            path.line_to(x, y);
        }
        let stroke = Stroke {
            width,
            line_cap: LineCap::Round,
            line_join: LineJoin::Round,
            ..Stroke::default()
        };
        if let Some(path) = path.finish() {
            self.0
                .stroke_path(&path, &paint(colour), &stroke, Transform::identity(), None);
        }
    }

    /// Covers a share of one pixel, from 0 to 1.
    pub fn blend(&mut self, x: i32, y: i32, colour: Colour, share: f32) {
        let (width, height) = (self.0.width() as i32, self.0.height() as i32);
        if (0..width).contains(&x) && (0..height).contains(&y) {
            let pixel = &mut self.0.pixels_mut()[(y * width + x) as usize];
            let old = [pixel.red(), pixel.green(), pixel.blue()];
            let [red, green, blue] = std::array::from_fn(|index| {
                let (old, new) = (f32::from(old[index]), f32::from(colour[index]));
                (old + (new - old) * share.min(1.0)).round() as u8
            });
            *pixel = PremultipliedColorU8::from_rgba(red, green, blue, u8::MAX).unwrap_or(*pixel);
        }
    }

    /// The texts go into the file as text, each under its keyword.
    pub fn write_png(
        self,
        file: impl Write,
        texts: impl IntoIterator<Item = (&'static str, String)>,
    ) -> Result<()> {
        let mut encoder = png::Encoder::new(file, self.0.width(), self.0.height());
        encoder.set_color(png::ColorType::Rgba);
        // Most rows repeat the one above.
        encoder.set_filter(png::Filter::Up);
        for (keyword, text) in texts {
            encoder.add_itxt_chunk(keyword.into(), text)?;
        }
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.0.data())?;
        Ok(writer.finish()?)
    }
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}
