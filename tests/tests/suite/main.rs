//! Tests of the library as a whole. They are one binary, so that it is linked once.

mod agreement;
mod batches;
mod bound_agreement;
mod computo;
mod detection;
mod docs;
mod embedding;
mod inline_paths;
mod jmespath;
mod jsonlogic;
mod large;
mod limits;
mod native;
mod opobject;
mod passes;
mod pieces;
mod rhai;
mod sets;
mod translation;
mod translation_contract;
mod translation_paths;
mod translation_types;
mod traps;
