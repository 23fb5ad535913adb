/// Logs are parsed on one thread and judged on another, and the system's allocator is slow to free across threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // On Windows it is the program that expands `*`.
    kvant::run(wild::args_os())
}
