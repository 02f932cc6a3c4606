//! The editor in a real X11 window. These tests move the pointer, so they are left to
//! `cargo xtask test-hosts`, which gives them a display of their own and runs them one at a time.

use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use clack_extensions::gui::{GuiApiType, GuiConfiguration, GuiSize, PluginGui, Window};
use clack_host::events::spaces::CoreEventSpace;
use clickmend_codec::{Mode, Settings};
use clickmend_plugin::editor::{LEAST_SIZE, SIZE};
use nice_plug::wrapper::vst3::vst3::ComPtr;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::IEditControllerTrait;
use nice_plug::wrapper::vst3::vst3::Steinberg::{
    IPlugViewTrait, kPlatformTypeX11EmbedWindowID, kResultOk,
};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, CreateWindowAux, ImageFormat, WindowClass};
use x11rb::rust_connection::RustConnection;

use crate::audio::{assert_identical, assert_renders, clicky_in, mono};
use crate::clap::host::Host;
use crate::editor::rig::Rig;
use crate::vst3::Instance;
use crate::wait_until;

/// The host's window, at the top left of the screen. It goes when this is dropped.
struct Frame {
    server: RustConnection,
    id: u32,
    threads_before: usize,
}

impl Frame {
    fn new() -> Self {
        let (server, screen) = x11rb::connect(None).unwrap();
        let (id, root) = (
            server.generate_id().unwrap(),
            server.setup().roots[screen].root,
        );
        let (class, black) = (
            WindowClass::INPUT_OUTPUT,
            CreateWindowAux::new().background_pixel(0),
        );
        let size = 2.0 * SIZE;
        let (width, height) = (size.x as u16, size.y as u16);
        (server.create_window(0, id, root, 0, 0, width, height, 0, class, 0, &black)).unwrap();
        server.map_window(id).unwrap().check().unwrap();
        Self {
            server,
            id,
            threads_before: unnamed_threads(),
        }
    }

    /// Opens the editor, and waits until it has drawn itself.
    fn open(&self, host: &mut Host, scale: f32) -> PluginGui {
        let plugin = host.plugin();
        let gui: PluginGui = plugin.get_extension().unwrap();
        let embedded = GuiConfiguration {
            api_type: GuiApiType::X11,
            is_floating: false,
        };
        gui.create(&plugin, embedded).unwrap();
        gui.set_scale(&plugin, scale.into()).unwrap();
        #[allow(unsafe_code, reason = "CLAP takes a raw window")]
        // SAFETY: each test destroys the editor before it drops the frame.
        unsafe { gui.set_parent(&plugin, Window::from_x11_handle(self.id.into())) }.unwrap();
        gui.show(&plugin).unwrap();
        self.wait_until_drawn_to(scale * SIZE, || host.call_back());
        gui
    }

    fn wait_until_drawn_to(&self, corner: egui::Vec2, mut idle: impl FnMut()) {
        let (x, y) = (corner.x as i16 - 40, corner.y as i16 - 3);
        wait_until("the editor is drawn", || {
            idle();
            let pixel = self
                .server
                .get_image(ImageFormat::Z_PIXMAP, self.id, x, y, 1, 1, !0);
            pixel.unwrap().reply().unwrap().data[..3] != [0; 3]
        });
    }

    fn children(&self) -> usize {
        let tree = self.server.query_tree(self.id).unwrap();
        tree.reply().unwrap().children.len()
    }
}

impl Drop for Frame {
    /// An editor's thread can outlast its closing by a moment. The program must not end under it.
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let all_gone = || unnamed_threads() <= self.threads_before;
            wait_until("the editors' threads have ended", all_gone);
        }
    }
}

/// Counts the threads that have this one's name, which those that it starts inherit.
fn unnamed_threads() -> usize {
    let own = fs::read("/proc/thread-self/comm").unwrap();
    let tasks = fs::read_dir("/proc/self/task").unwrap().flatten();
    let names = tasks.filter_map(|task| fs::read(task.path().join("comm")).ok());
    names.filter(|name| *name == own).count()
}

/// Clicks a choice until its parameter has that text. A starved editor can take a click for a long
/// press, and choosing twice does no harm.
fn choose(host: &mut Host, scale: f32, parameter: &str, choice: &str) {
    let at = Rig::new(Settings::default()).centre_of(choice).to_vec2() * scale;
    let mut clicked: Option<Instant> = None;
    wait_until("the click has reached the parameter", || {
        if clicked.is_none_or(|then| then.elapsed() > Duration::from_secs(3)) {
            let words = format!("mousemove {:.0} {:.0} click 1", at.x, at.y);
            let status = Command::new("xdotool").args(words.split(' ')).status();
            assert!(status.unwrap().success());
            clicked = Some(Instant::now());
        }
        host.play(&mono(vec![0.0; 512]));
        host.serve();
        host.get(parameter) == choice
    });
}

#[test]
#[ignore = "needs a private X display"]
fn a_click_in_the_editor_reaches_the_host_and_the_audio_at_100_and_200_percent() {
    for scale in [1.0, 2.0] {
        let (clip, frame) = (clicky_in(1), Frame::new());
        let mut host = Host::start(&clip, &[]);
        let repair_latency_frames = host.latency_frames();
        let gui = frame.open(&mut host, scale);
        let size = gui.get_size(&host.plugin()).unwrap();
        assert_eq!(
            egui::vec2(size.width as f32, size.height as f32),
            scale * SIZE
        );

        choose(&mut host, scale, "Mode", "Protect");
        gui.destroy(&host.plugin());
        wait_until("Protect is in use", || {
            host.play(&clip);
            host.latency_frames() != repair_latency_frames
        });
        let replies = host.deck.replies.iter().map(|event| event.as_core_event());
        let replies: Vec<_> = replies.flatten().collect();
        let [
            CoreEventSpace::ParamGestureBegin(_),
            CoreEventSpace::ParamValue(_),
            CoreEventSpace::ParamGestureEnd(_),
            ..,
        ] = replies[..]
        else {
            panic!("the host got no whole gesture: {replies:?}");
        };
        host.reset();
        assert_renders(&mut host, &clip, &Settings::new(Mode::Protect));
    }
}

#[test]
#[ignore = "needs a private X display"]
fn the_host_can_resize_the_editor_down_to_its_least_size() {
    let (mut host, frame) = (Host::start(&clicky_in(1), &[]), Frame::new());
    let gui = frame.open(&mut host, 1.0);
    let pixels = |size: egui::Vec2| GuiSize {
        width: size.x as u32,
        height: size.y as u32,
    };
    assert!(gui.can_resize(&host.plugin()));
    let least = gui.adjust_size(&host.plugin(), pixels(0.1 * SIZE));
    assert_eq!(least, Some(pixels(LEAST_SIZE)));
    gui.set_size(&host.plugin(), pixels(1.5 * SIZE)).unwrap();
    frame.wait_until_drawn_to(1.5 * SIZE, || host.call_back());
    gui.destroy(&host.plugin());
}

#[test]
#[ignore = "needs a private X display"]
fn opening_and_closing_editors_many_times_leaves_no_trace_in_the_audio_or_on_the_screen() {
    let (clip, frame) = (clicky_in(2), Frame::new());
    let [mut first, mut second, mut unseen] = [(); 3].map(|()| Host::start(&clip, &[]));
    for _ in 0..10 {
        let expected = unseen.play(&clip);
        for host in [&mut first, &mut second] {
            let gui = frame.open(host, 1.0);
            assert_identical(&host.play(&clip), &expected);
            gui.destroy(&host.plugin());
            wait_until("the window is gone", || frame.children() == 0);
        }
    }
}

#[test]
#[ignore = "needs a private X display"]
#[allow(unsafe_code, reason = "VST3 is a C++ interface")]
fn the_editor_opens_and_closes_through_vst3() {
    let (plugin, frame) = (Instance::new(), Frame::new());
    let parent = frame.id as usize as *mut std::ffi::c_void;
    for _ in 0..2 {
        // SAFETY: the calls come in the order that VST3 lays down, and the frame outlives the view.
        unsafe {
            let view = plugin.controller.createView(c"editor".as_ptr());
            let view = ComPtr::from_raw(view).unwrap();
            assert_eq!(
                view.attached(parent, kPlatformTypeX11EmbedWindowID),
                kResultOk
            );
            frame.wait_until_drawn_to(SIZE, || ());
            assert_eq!(view.removed(), kResultOk);
        }
        wait_until("the window is gone", || frame.children() == 0);
    }
}
