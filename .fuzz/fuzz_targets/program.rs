#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| kvant::fuzzing::program(text));
