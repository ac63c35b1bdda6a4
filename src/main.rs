//! The `sayso` command.

fn main() -> std::process::ExitCode {
    sayso::run_command_line()
}
