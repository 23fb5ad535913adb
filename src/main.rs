fn main() -> std::process::ExitCode {
    // On Windows it is the program that expands `*`.
    kvant::run(wild::args_os())
}
