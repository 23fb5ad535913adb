fn main() -> std::process::ExitCode {
    kvant::run(std::env::args_os())
}
