//! The `ubta` program.

fn main() -> std::process::ExitCode {
    ubta_cli::main(&Vec::from_iter(std::env::args_os())).into()
}
