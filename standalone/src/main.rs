//! The `clickmend` executable.

fn main() -> std::process::ExitCode {
    clickmend::run()
}
