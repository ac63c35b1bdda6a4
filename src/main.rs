//! The `sayso` command. Only the choice of allocator is here; the rest is the library's `cli`.

/// glibc's allocator keeps what was freed, so after one large reload or request the process would
/// look full for good. mimalloc gives memory back when it is asked to. A program that uses sayso as
/// a library keeps its own allocator.
#[global_allocator]
static ALLOCATOR: rustfs_mimalloc::MiMalloc = rustfs_mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    sayso::run_command_line()
}
