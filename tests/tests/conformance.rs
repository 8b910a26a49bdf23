//! The cases of `tests/conformance`, in every engine.

use std::path::Path;

use exprism_tests::case::Case;

/// Each dialect is a test of its own, so that they run side by side.
macro_rules! dialects {
    ($($test:ident: $folder:literal,)*) => {
        const FOLDERS: &[&str] = &[$($folder),*];
        $(
            #[test]
            fn $test() {
                check($folder);
            }
        )*
    };
}

dialects! {
    computo: "computo",
    jmespath: "jmespath",
    jsonlogic: "jsonlogic",
    jsonlogic_js: "jsonlogic-js",
    jsonlogic_strict: "jsonlogic-strict",
    opobject: "opobject",
    rhai: "rhai",
}

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/conformance");

fn check(folder: &str) {
    let cases = Case::read_all(&Path::new(ROOT).join(folder));
    assert!(!cases.is_empty());
    let failures: Vec<_> = cases.iter().filter_map(Case::first_failure).collect();
    assert!(failures.is_empty(), "{} failed; the first:\n{}", failures.len(), failures[0]);
}

#[test]
fn every_folder_has_a_test() {
    for entry in Path::new(ROOT).read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        assert!(entry.path().is_file() || FOLDERS.contains(&name.as_str()), "{name}");
    }
}
