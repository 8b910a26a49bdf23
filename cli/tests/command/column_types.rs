//! The types of Parquet that other programs write and Arrow lacks or narrows.

use std::fs::File;
use std::sync::Arc;

use arrow_array::builder::{Int64Builder, ListBuilder};
use arrow_array::types::Int8Type;
use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, DictionaryArray, FixedSizeBinaryArray, FixedSizeListArray,
    RecordBatch,
};
use arrow_schema::{DataType as ArrowType, Field, Schema};
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ArrowWriter, add_encoded_arrow_schema_to_metadata};
use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::data_type::{
    ByteArray, ByteArrayType, DataType, FixedLenByteArray, FixedLenByteArrayType, Int64Type, Int96,
    Int96Type,
};
use parquet::file::metadata::{FileMetaData, KeyValue};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::Type;

use crate::columns::bytes_of;
use crate::harness::{Folder, Outcome, run};

/// A file of one value in the column `x`, which `declaration` declares, with no Arrow schema.
fn file_of<T: DataType>(declaration: &str, value: T::T) -> Vec<u8> {
    let schema = parse_message_type(&format!("message m {{ required {declaration}; }}")).unwrap();
    file_with::<T>(schema, value)
}

fn file_with<T: DataType>(schema: Type, value: T::T) -> Vec<u8> {
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    file.append_key_value_metadata(KeyValue::new("origin".to_owned(), "a test".to_owned()));
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(&[value], None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

fn fixed(bytes: Vec<u8>) -> FixedLenByteArray {
    ByteArray::from(bytes).into()
}

/// Passes `bytes` on to `out.parquet`, and gives the footers before and after.
fn passed(folder: Folder, bytes: &[u8]) -> (Folder, [FileMetaData; 2]) {
    let folder = folder.with("a.parquet", bytes);
    folder
        .exprism(&["run", "-e", "`true`", "--filter", "a.parquet", "-o", "out.parquet"])
        .gives("");
    let footers = ["a.parquet", "out.parquet"].map(|name| {
        let reader = SerializedFileReader::new(File::open(folder.path(name)).unwrap()).unwrap();
        reader.metadata().file_metadata().clone()
    });
    (folder, footers)
}

#[test]
fn a_timestamp_of_96_bits_reaches_the_year_9999() {
    const JULIAN_DAY: u32 = 5_373_484;
    let bytes = file_of::<Int96Type>("int96 x", Int96::from(vec![0, 0, JULIAN_DAY]));
    let (folder, _) = passed(Folder::new(), &bytes);
    for name in ["a.parquet", "out.parquet"] {
        folder.exprism(&["run", "-e", "x", name]).gives("\"9999-12-31T00:00:00\"\n");
    }
}

#[test]
fn logical_types_and_metadata_are_passed_on() {
    let id = file_of::<FixedLenByteArrayType>(
        "fixed_len_byte_array(16) x (UUID)",
        fixed((0..16).collect()),
    );
    let text = "\"00010203-0405-0607-0809-0a0b0c0d0e0f\"";
    run("x", &[], &id).gives(&format!("{text}\n"));
    run("`true`", &["--filter"], &id).gives(&format!("{{\"x\":{text}}}\n"));
    for bytes in [id, file_of::<Int64Type>("int64 x (TIME(MICROS,true))", 1)] {
        let (_, [before, after]) = passed(Folder::new(), &bytes);
        let [one, other] = [&before, &after].map(|footer| footer.schema_descr().column(0));
        assert_eq!(one.logical_type_ref(), other.logical_type_ref());
        assert!(
            after.key_value_metadata().unwrap().contains(&before.key_value_metadata().unwrap()[0])
        );
    }
}

#[test]
fn an_interval_keeps_its_months() {
    let parts = [14u32, 3, 4500].into_iter().flat_map(u32::to_le_bytes).collect();
    let bytes =
        file_of::<FixedLenByteArrayType>("fixed_len_byte_array(12) x (INTERVAL)", fixed(parts));
    let (folder, [before, after]) = passed(Folder::new(), &bytes);
    assert_eq!(before.schema().get_fields(), after.schema().get_fields());
    folder.exprism(&["run", "-r", "-e", "x", "out.parquet"]).gives("P14M3DT4.5S\n");
}

#[test]
fn annotations_that_arrow_lacks_are_passed_on() {
    let id = file_of::<ByteArrayType>("binary x (ENUM)", "a".into());
    let document = file_of::<ByteArrayType>("binary x (BSON)", vec![5, 0, 0, 0, 0].into());
    let place = |logical| {
        let field = Type::primitive_type_builder("x", Physical::BYTE_ARRAY)
            .with_repetition(Repetition::REQUIRED)
            .with_logical_type(Some(logical));
        let root = Type::group_type_builder("m").with_fields(vec![field.build().unwrap().into()]);
        file_with::<ByteArrayType>(root.build().unwrap(), vec![1, 1, 0, 0, 0].into())
    };
    let in_utm = place(LogicalType::geometry(Some("EPSG:32632".to_owned())));
    let on_globe = place(LogicalType::geography(None, None));
    for bytes in [&id, &document, &in_utm, &on_globe] {
        let (_, [before, after]) = passed(Folder::new(), bytes);
        assert_eq!(before.schema().get_fields(), after.schema().get_fields());
    }
    run("x", &[], &in_utm).exits(3).says(&["a column of type geometry"]);
    let folder = Folder::new().with("a.parquet", in_utm).with("b.parquet", on_globe);
    joined(&folder).exits(3).says(&["the column `x` is another kind of geoarrow.wkb"]);
}

#[test]
fn every_date_and_time_has_a_text() {
    for (declaration, count, text) in [
        ("int64 x (TIMESTAMP(MICROS,true))", i64::MAX - 1, "+294247-01-10T04:00:54.775806Z"),
        ("int64 x (TIMESTAMP(MILLIS,false))", -62_198_755_200_001, "-0002-12-31T23:59:59.999"),
        ("int64 x (TIMESTAMP(MILLIS,false))", -i64::MAX, "-infinity"),
        ("int64 x (TIMESTAMP(NANOS,false))", i64::MAX, "2262-04-11T23:47:16.854775807"),
        ("int64 x (TIME(MICROS,false))", 86_400_000_000, "24:00:00"),
    ] {
        run("x", &["-r"], file_of::<Int64Type>(declaration, count)).gives(&format!("{text}\n"));
    }
}

#[test]
fn small_dictionaries_may_add_up_to_a_large_one() {
    let names: Vec<_> = (0..200).map(|n| format!("c{n}")).collect();
    let groups = names.chunks(100).map(|names| {
        let column: DictionaryArray<Int8Type> = names.iter().map(String::as_str).collect();
        RecordBatch::try_from_iter([("x", Arc::new(column) as ArrayRef)]).unwrap()
    });
    let groups: Vec<_> = groups.collect();
    let mut writer = ArrowWriter::try_new(Vec::new(), groups[0].schema(), None).unwrap();
    for group in &groups {
        writer.write(group).and_then(|()| writer.flush()).unwrap();
    }
    let (folder, _) = passed(Folder::new(), &writer.into_inner().unwrap());
    folder.exprism(&["run", "-r", "-e", "x", "out.parquet"]).gives(&(names.join("\n") + "\n"));
}

fn joined(folder: &Folder) -> Outcome {
    folder.exprism(&[
        "run",
        "-e",
        "`true`",
        "--filter",
        "a.parquet",
        "b.parquet",
        "-o",
        "out.parquet",
    ])
}

fn batch_of(column: ArrayRef) -> RecordBatch {
    RecordBatch::try_from_iter([("x", column)]).unwrap()
}

/// A file of `column`, whose Arrow schema says that it was `original`, as pyarrow writes some types.
fn converted(column: ArrayRef, original: ArrowType) -> Vec<u8> {
    let (batch, mut properties) = (batch_of(column), WriterProperties::new());
    let schema = Schema::new([Arc::new(Field::new("x", original, false))]);
    add_encoded_arrow_schema_to_metadata(&schema, &mut properties);
    let options =
        ArrowWriterOptions::new().with_properties(properties).with_skip_arrow_metadata(true);
    let mut writer =
        ArrowWriter::try_new_with_options(Vec::new(), batch.schema(), options).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn a_date_stays_a_date_and_any_dictionary_is_read() {
    let dates = converted(Arc::new(Date32Array::from(vec![1])), ArrowType::Date64);
    let (_, [_, after]) = passed(Folder::new(), &dates);
    assert_eq!(after.schema_descr().column(0).logical_type_ref(), Some(&LogicalType::Date));

    let categories = ArrowType::Dictionary(ArrowType::Int8.into(), ArrowType::Boolean.into());
    let (folder, _) =
        passed(Folder::new(), &converted(Arc::new(BooleanArray::from(vec![true])), categories));
    folder.exprism(&["run", "-e", "x", "out.parquet"]).gives("true\n");
}

#[test]
fn a_dictionary_of_strings_is_no_column_of_nulls() {
    let column: DictionaryArray<Int8Type> = [Some("a"), None].into_iter().collect();
    let folder = Folder::new().with("a.parquet", bytes_of(&batch_of(Arc::new(column))));
    folder
        .exprism(&["run", "-e", "x ?? 1", "a.parquet", "--into", "y", "-o", "out.parquet"])
        .gives("");
    folder.exprism(&["run", "-r", "-e", "y", "out.parquet"]).gives("a\n1\n");
}

#[test]
fn a_uuid_is_text_at_any_depth_and_does_not_join_plain_bytes() {
    let bytes: ArrayRef =
        Arc::new(FixedSizeBinaryArray::try_from_iter([[255; 16]].into_iter()).unwrap());
    let mut item = Field::new_list_field(bytes.data_type().clone(), true);
    item.metadata_mut().insert("ARROW:extension:name".to_owned(), "arrow.uuid".to_owned());
    let lists = FixedSizeListArray::new(item.into(), 1, Arc::clone(&bytes), None);
    run("x[0]", &["-r"], bytes_of(&batch_of(Arc::new(lists))))
        .gives("ffffffff-ffff-ffff-ffff-ffffffffffff\n");

    let id =
        file_of::<FixedLenByteArrayType>("fixed_len_byte_array(16) x (UUID)", fixed(vec![1; 16]));
    let folder = Folder::new().with("a.parquet", id).with("b.parquet", bytes_of(&batch_of(bytes)));
    joined(&folder).says(&["the column `x` is FixedSizeBinary(16), not arrow.uuid"]);
}

#[test]
fn lists_are_joined_whatever_their_elements_are_called() {
    let file = |name, number| {
        let mut lists = ListBuilder::new(Int64Builder::new()).with_field(Field::new(
            name,
            ArrowType::Int64,
            true,
        ));
        lists.append_value([Some(number)]);
        bytes_of(&batch_of(Arc::new(lists.finish())))
    };
    let folder =
        Folder::new().with("a.parquet", file("item", 1)).with("b.parquet", file("element", 2));
    joined(&folder).gives("");
    folder.exprism(&["run", "-e", "x", "out.parquet"]).gives("[1]\n[2]\n");
}
