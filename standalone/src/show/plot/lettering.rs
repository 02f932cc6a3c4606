//! Text on the picture. DejaVu Sans is built in, and the system's fonts add other scripts.
//! A character that no font has is spelt out by its number, so that no name is lost.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, GlyphId, OutlinedGlyph, PxScale, ScaleFont};
use unicode_bidi::BidiInfo;

use super::canvas::{Canvas, Colour};
use crate::text::one_line;

/// No line of the picture has room for more.
const MOST_CHARACTERS: usize = 300;

static BUILT_IN: LazyLock<FontRef> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid")
});

/// Listed only once a character needs them.
static INSTALLED: LazyLock<fontdb::Database> = LazyLock::new(|| {
    let mut fonts = fontdb::Database::new();
    fonts.load_system_fonts();
    fonts
});

/// A line of text, laid out.
pub struct Lettering {
    letters: Vec<Letter>,
    size: f32,
}

struct Letter {
    /// None for a space.
    shape: Option<OutlinedGlyph>,
    advance: f32,
}

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Centre,
    Right,
}

impl Lettering {
    /// `size` is the em, in pixels.
    pub fn new(text: &str, size: f32) -> Self {
        let text = one_line(String::from_iter(text.chars().take(MOST_CHARACTERS)));
        let runs = BidiInfo::new(&text, None);
        let mut letters = Vec::new();
        for paragraph in &runs.paragraphs {
            for character in runs
                .reorder_line(paragraph, paragraph.range.clone())
                .chars()
            {
                match letter(&*BUILT_IN, character, size).or_else(|| installed(character, size)) {
                    Some(letter) => letters.push(letter),
                    None => letters.extend(built_in(character.escape_unicode(), size)),
                }
            }
        }
        Self { letters, size }
    }

    pub fn width(&self) -> f32 {
        self.letters.iter().map(|letter| letter.advance).sum()
    }

    /// Ends the text with an ellipsis if it is wider than this.
    pub fn within(mut self, width: f32) -> Self {
        if self.width() > width {
            while self.width() > width - self.size && self.letters.pop().is_some() {}
            self.letters.extend(built_in("…".chars(), self.size));
        }
        self
    }

    /// `y` is the height of the middle of a digit.
    pub fn draw(&self, canvas: &mut Canvas, (x, y): (f32, f32), align: Align, colour: Colour) {
        const HALF_DIGIT_EMS: f32 = 0.365;
        let baseline = (y + HALF_DIGIT_EMS * self.size).round();
        let mut pen = match align {
            Align::Left => x,
            Align::Centre => x - self.width() / 2.0,
            Align::Right => x - self.width(),
        };
        for letter in &self.letters {
            if let Some(shape) = &letter.shape {
                // A letter between two pixels is shared between them, to keep the spacing even.
                let corner = shape.px_bounds().min;
                let (left, top) = (
                    (pen.floor() + corner.x) as i32,
                    (baseline + corner.y) as i32,
                );
                let (shift, mut carried) = (pen - pen.floor(), 0.0);
                let last = shape.px_bounds().width() as u32 - 1;
                shape.draw(|column, row, cover| {
                    let (x, y) = (left + column as i32, top + row as i32);
                    canvas.blend(x, y, colour, cover * (1.0 - shift) + carried);
                    carried = cover * shift;
                    if column == last {
                        canvas.blend(x + 1, y, colour, std::mem::take(&mut carried));
                    }
                });
            }
            pen += letter.advance;
        }
    }
}

fn letter(font: &impl Font, character: char, size: f32) -> Option<Letter> {
    let id = Some(font.glyph_id(character)).filter(|&id| id != GlyphId(0))?;
    let scale = PxScale::from(size * font.height_unscaled() / font.units_per_em()?);
    let shape = font.outline_glyph(id.with_scale(scale));
    Some(Letter {
        shape: shape.filter(|shape| shape.px_bounds().width() >= 1.0),
        advance: font.as_scaled(scale).h_advance(id),
    })
}

fn built_in(characters: impl Iterator<Item = char>, size: f32) -> impl Iterator<Item = Letter> {
    characters.filter_map(move |character| letter(&*BUILT_IN, character, size))
}

fn installed(character: char, size: f32) -> Option<Letter> {
    let from_face = |data: &[u8], index| {
        let font = FontRef::try_from_slice_and_index(data, index).ok()?;
        // A font of coloured pictures has no outlines.
        letter(&font, character, size).filter(|it| it.shape.is_some() || character.is_whitespace())
    };
    INSTALLED
        .faces()
        .find_map(|face| INSTALLED.with_face_data(face.id, from_face)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_that_no_font_has_is_spelt_out() {
        let width = |text| Lettering::new(text, 20.0).width();
        assert_eq!(width("\u{5fffd}"), width(r"\u{5fffd}"));
        assert_eq!(width("a\tb"), width(r"a\tb"));
        assert_eq!(Lettering::new("Ωé Ж א", 20.0).letters.len(), 6);
    }

    #[test]
    fn a_long_text_is_cut_to_its_room() {
        let width = Lettering::new(&"long ".repeat(999), 20.0)
            .within(200.0)
            .width();
        assert!((170.0..=200.0).contains(&width));
    }
}
