//! A warm evaluator allocates nothing. This is a binary of its own, as it replaces the allocator.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use exprism::{Backend, Compiler, Dialect, Document};
use exprism_tests::generate::Generator;

struct Counting;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

// SAFETY: every call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations of `work`, once it has run a few times.
fn allocations_when_warm(mut work: impl FnMut()) -> usize {
    (0..4).for_each(|_| work());
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

#[test]
fn the_count_sees_an_allocation() {
    assert_eq!(allocations_when_warm(|| drop(std::hint::black_box(Box::new(1)))), 1);
}

#[test]
fn warm_evaluations_that_raise_no_error_allocate_nothing() {
    let mut checked = 0;
    for (dialect, seed) in
        Dialect::ALL.iter().copied().flat_map(|dialect| (0..60).map(move |seed| (dialect, seed)))
    {
        let mut generator = Generator::new(seed, 0.0);
        let sort = generator.any_sort();
        let text = generator.program(dialect, sort, 3);
        let backend = [Backend::Jit, Backend::Interpreter][seed as usize % 2];
        // An error that is caught is still worded.
        let program = Compiler::new(dialect).backend(backend).compile(&text).ok();
        let Some(program) = program.filter(|_| !text.contains("try")) else { continue };
        let mut evaluator = program.evaluator();
        let records =
            (0..4).map(|_| generator.record()).filter(|record| program.eval(record).is_ok());
        let records: Vec<_> = records
            .map(|record| (record.to_string(), Document::from_value(&record).unwrap(), record))
            .collect();
        let mut printed = Vec::new();
        let count = allocations_when_warm(|| {
            for (text, document, value) in &records {
                printed.clear();
                evaluator.eval(document).unwrap().write_json(&mut printed);
                evaluator.eval_str(text).unwrap();
                evaluator.eval_value(value).unwrap();
            }
        });
        assert_eq!(count, 0, "{dialect}, {backend:?}: {text}");
        checked += records.len();
    }
    assert!(checked > 1000, "only {checked} evaluations were checked");
}

#[test]
fn typed_calls_allocate_nothing() {
    let program = exprism::compile("length(name) * price", Dialect::JmesPath).unwrap();
    let cost = program.typed::<(&str, f64), f64>(["name", "price"]).unwrap();
    assert_eq!(allocations_when_warm(|| assert_eq!(cost.call(("abc", 0.5)).unwrap(), 1.5)), 0);
}
