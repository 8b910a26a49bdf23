//! What native code does to the process as a whole. The checks look at all its mappings and then
//! restrict it for good, so they are one test in a binary of their own.

#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch};
use exprism::{Backend, Compiler, Dialect, Error, ErrorKind, Program};

fn compile(backend: Backend, factor: usize) -> Result<Program, Error> {
    Compiler::new(Dialect::JmesPath).backend(backend).compile(&format!("a * `{factor}`"))
}

/// The bytes in anonymous mappings that are executable. None may be writable too.
fn code_bytes() -> u64 {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let size = |line: &str| {
        let [range, permissions, _, _, _] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        assert!(!permissions.contains("wx"), "{line}");
        let address = |text| u64::from_str_radix(text, 16).unwrap();
        let (start, end) = range.split_once('-')?;
        permissions.contains('x').then(|| address(end) - address(start))
    };
    maps.lines().filter_map(size).sum()
}

/// Runs `program` as a record function, as a typed function and as a kernel.
fn run_every_way(program: &Program, factor: f64) {
    assert_eq!(program.eval_str(r#"{"a": 2}"#).unwrap().as_f64(), Some(2.0 * factor));
    assert_eq!(program.typed::<(f64,), f64>(["a"]).unwrap().call((1.0,)).unwrap(), factor);
    let ones: ArrayRef = Arc::new(Float64Array::from(vec![1.0; 1000]));
    let products = program.eval_batch(&RecordBatch::try_from_iter([("a", ones)]).unwrap()).unwrap();
    assert_eq!(products.as_ref(), &Float64Array::from(vec![factor; 1000]));
}

fn code_is_never_writable_and_goes_with_its_program() {
    drop(compile(Backend::Jit, 0));
    let before = code_bytes();
    let programs: Vec<_> = (0..100).map(|factor| compile(Backend::Jit, factor).unwrap()).collect();
    (0..).zip(&programs).for_each(|(factor, program)| run_every_way(program, factor.into()));
    assert!(code_bytes() > before);
    std::thread::spawn(move || drop(programs)).join().unwrap();
    assert_eq!(code_bytes(), before);
}

fn a_host_may_deny_executable_memory() {
    const PR_SET_MDWE: libc::c_int = 65;
    const REFUSE_EXEC_GAIN: libc::c_ulong = 1;
    const UNUSED: libc::c_ulong = 0;
    // SAFETY: this option takes no pointer.
    if unsafe { libc::prctl(PR_SET_MDWE, REFUSE_EXEC_GAIN, UNUSED, UNUSED, UNUSED) } != 0 {
        return eprintln!("skipped: only Linux 6.3 and later can deny it");
    }
    let error = compile(Backend::Jit, 3).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(error.message().contains("executable"), "{error}");
    let program = compile(Backend::Auto, 3).unwrap();
    (0..2000).for_each(|_| assert_eq!(program.eval_str(r#"{"a": 2}"#).unwrap(), 6));
    run_every_way(&program, 3.0);
    assert!(!program.is_native());
}

#[test]
fn executable_memory() {
    let machine = std::fs::read_to_string("/proc/sys/kernel/arch");
    if machine.is_ok_and(|machine| machine.trim() != std::env::consts::ARCH) {
        return eprintln!("skipped: under emulation the mappings are the emulator's");
    }
    code_is_never_writable_and_goes_with_its_program();
    a_host_may_deny_executable_memory();
}
