//! CSV and TSV as input.

use crate::harness::{TOTAL, run, run_file, utf16};
use crate::json::gzip;

const CLEAN: &str = "name,price,qty\nZoë,9.5,3\n\"B, Ltd\",1.125,4\n";
const ROWS: &str = "[\"Zoë\",9.5,3]\n[\"B, Ltd\",1.125,4]\n";

#[test]
fn a_table_reads_the_same_however_it_is_saved() {
    let tabs = "name\tprice\tqty\nZoë\t9.5\t3\nB, Ltd\t1.125\t4\n";
    let semicolons = "name;price;qty\nZoë;9,5;3\nB, Ltd;1,125;4\n";
    for (name, saved) in [
        ("a.csv", CLEAN.into()),
        ("A.CSV", format!("\u{FEFF}{}", CLEAN.replace('\n', "\r\n").trim_end()).into_bytes()),
        ("a.csv", CLEAN.replace('\n', "\r").into()),
        ("a.csv", CLEAN.replace('\n', "\n\n,,\n").into()),
        ("a.csv", CLEAN.replace('\n', ",,\n").into()),
        ("a.csv", format!("Orders of May,,\n\n{CLEAN}").into()),
        ("a.csv", " name, price ,qty\nZoë, 9.5 ,3 \n\"B, Ltd\",1.125, 4\n".into()),
        ("a.csv", semicolons.into()),
        ("a.csv", format!("sep=;\nOrders\n{semicolons}").into()),
        ("a.TSV", tabs.into()),
        ("a.txt", utf16(&format!("\u{FEFF}{tabs}"), u16::to_le_bytes)),
        ("a.csv.gz", gzip(CLEAN.as_bytes())),
    ] {
        run_file("[name, price, qty]", &[], name, &saved).gives(ROWS);
        run("[name, price, qty]", &[], &saved).gives(ROWS);
    }
    let legacy: Vec<u8> = CLEAN.chars().map(|character| character as u8).collect();
    run("[name, price, qty]", &[], legacy).exits(0).prints(ROWS).says(&["read as Windows-1252"]);
}

#[test]
fn the_format_can_be_named() {
    run_file("\"1\"", &["--format", "csv", "-d", "jmespath"], "a.json", "1\n2\n").gives("2\n");
    run_file("a", &["--format", "jsonl"], "a.csv", "{\"a\": 1}").gives("1\n");
    run("a", &["--format", "tsv"], "a\nx,y\n").gives("\"x,y\"\n");
}

#[test]
fn cells_have_the_types_that_they_look_like() {
    let table = "zip,n,country,ok\n02134,1,NA,TRUE\n10001,NA,DE,false\n,N/A,,\n1e3,NULL,FR,true\n";
    let rows = "[\"02134\",1,\"NA\",true]\n[10001,null,\"DE\",false]\n[null,null,null,null]\n[1000,null,\"FR\",true]\n";
    run("[zip, n, country, ok]", &[], table).gives(rows);
    run("zip", &["--type", "zip=string"], "zip,a\n10001,1\n").gives("\"10001\"\n");
    run("starts_with(zip, '1')", &[], "zip,a\n02134,1\n10001,1\n").gives("false\ntrue\n");
}

#[test]
fn a_dotted_header_is_a_path() {
    let table = "customer.age,customer.tier,id\n34,gold,1\n";
    run(r#"{"var": "customer.age"}"#, &[], table).gives("34\n");
    run("[customer, \"customer.tier\"]", &["-d", "jmespath"], table)
        .gives("[{\"age\":34,\"tier\":\"gold\"},\"gold\"]\n");
    run("@", &[], "a,a.b,No.\n1,2,3\n").gives("{\"a\":1,\"a.b\":2,\"No.\":3}\n");
}

#[test]
fn an_ambiguous_number_is_never_a_silent_zero() {
    for (cell, problem) in [
        ("\"1,234\"", "`1,234` is ambiguous: it may be 1234 or 1.234"),
        ("$5", "`$5` is ambiguous as a number"),
        ("12%", "`12%` is ambiguous as a number"),
        ("five", "`five` is not a number"),
    ] {
        let outcome = run_file(TOTAL, &[], "a.csv", format!("qty,price\n2,3\n2,{cell}\n"));
        outcome.exits(3).prints("6\n").says(&[
            "error[input]",
            problem,
            "a.csv:3:3",
            "line 3, column 2 (`price`)",
        ]);
    }
    let sum = r#"{"sum": {"var": "a"}}"#;
    run(sum, &[], "a,b\n2,1\n$5,1").exits(3).prints("2\n").says(&["`$5` is ambiguous"]);
    run(TOTAL, &[], "qty;price\n2;1.500\n").exits(3).says(&["it may be 1500 or 1.500"]);
    run(TOTAL, &[], "qty;price\n2;1.500\n2;1.25\n").gives("3\n2.5\n");
    run("price", &[], "qty,price\n2,$5\n").gives("\"$5\"\n");
    run(TOTAL, &[], "qty,price\n2,\"1,234.5\"\n").gives("2469\n");
    run(r#"{"<": [{"var": "a"}, {"var": "b"}]}"#, &[], "a,b\n2024-01-05,2024-02-01\n")
        .gives("true\n");
}

#[test]
fn a_missing_column_names_the_nearest() {
    let outcome = run_file(TOTAL, &[], "a.csv", "Orders\nprize,qty\n1,2\n");
    outcome.exits(3).prints("").says(&[
        "a.csv has no column `price`",
        "at line 2",
        "did you mean `prize`?",
    ]);
    run(r#"{"var": ["coupon", 7]}"#, &[], CLEAN).gives("7\n7\n");
    run("a", &[], "a,b,a\n1,2,3\n").exits(3).says(&["columns 1 and 3 are both called `a`"]);
}

#[test]
fn a_broken_row_is_an_error_at_its_line() {
    run("a", &[], "a,b\n\"x\ny\",2\n3,4,5\n")
        .exits(3)
        .prints("\"x\\ny\"\n")
        .says(&["the row has 3 cells", "<stdin>:4:1"]);
    run("a", &[], "a,b\n1,2\n3\n").exits(3).says(&["the row has 1 cell, and the header has 2"]);
    run("a", &[], "a,b\n1,2\n\"3,4\n5,6\n")
        .exits(3)
        .prints("1\n")
        .says(&["never closed", "line 3"]);
    run("a", &["--on-error", "null"], "a,b\n1,2\n3\n5,6").exits(0).prints("1\nnull\n5\n");
}

#[test]
fn a_title_in_the_shape_of_a_header_gives_way_to_the_names_that_the_program_reads() {
    for saved in [
        "Sales, by region\nprice,qty\n2,3\n",
        "Sales, north, south, 2024\r\n\r\nprice,qty\r\n2,3\r\n",
        "Sales, 2024\nprice;qty\n1,5;4\n",
        "sep=;\nFrom;May\nTo;June\nprice;qty\n2;3\n",
    ] {
        run_file(TOTAL, &[], "a.csv", saved).gives("6\n");
    }
    run_file("price", &[], "a.csv", "Report\nprice\n1\n2\n").gives("1\n2\n");
    run("price", &[], "key,value\nprice,3\nqty,4\n").exits(3).says(&["no column `price`"]);
}

#[test]
fn quotes_may_follow_the_blank_after_a_delimiter() {
    let table = "\"a\", \"b\", \"c\"\n1, \"2\", \"x\"\n";
    run("[a + b, c]", &[], table).gives("[3,\"x\"]\n");
}

#[test]
fn a_property_of_a_cell_is_not_a_missing_column() {
    let rhai = ["-d", "rhai"];
    run("[name.len, price.round]", &rhai, "name,price\nabc,1.5\n1234,2.25\n")
        .gives("[3,2.0]\n[4,2.0]\n");
    run("box.len", &rhai, "box.len,id\n7,1\n").gives("7\n");
    run("name.len", &rhai, r#"{"name": "abc"}"#).gives("3\n");
    run("nam.len", &rhai, "name,id\nabc,1\n").exits(3).says(&["no column `nam`"]);
}

#[test]
fn an_ambiguous_number_is_noticed_in_a_list_of_cells() {
    let list = r#"[{"var": "a"}, {"var": ["b", 0]}]"#;
    let add = r#"{"+": [{"var": "current"}, {"var": "accumulator"}]}"#;
    for program in
        [format!(r#"{{"sum": [{list}]}}"#), format!(r#"{{"reduce": [{list}, {add}, 0]}}"#)]
    {
        run(&program, &[], "a,b\n1,2\n$5,2\n").exits(3).prints("3\n").says(&["`$5` is ambiguous"]);
        run(&program, &[], "a,b\n1,12%\n").exits(3).says(&["`12%` is ambiguous"]);
    }
}

#[test]
fn a_column_that_is_used_only_as_text_stays_text() {
    let is_served = r#"{"in": [{"var": "zip"}, ["02134", "10001"]]}"#;
    run(is_served, &[], "zip,n\n02134,1\n10001,2\n10002,3\n").gives("true\ntrue\nfalse\n");
    run("parse_decimal(price) * 2", &["-d", "rhai"], "price,n\n1.50,1\n1.125,2\n")
        .gives("3.00\n2.250\n");
    run(r#"{"cat": ["$", {"var": "price"}]}"#, &[], "price,n\n1.50,1\n").gives("\"$1.5\"\n");
}

#[test]
fn a_column_with_a_fallback_may_be_missing_but_not_ambiguous() {
    let doubled = r#"{"*": [{"or": [{"var": "sale"}, {"var": "price"}]}, 2]}"#;
    run(doubled, &[], "price,n\n3,1\n").gives("6\n");
    run(doubled, &[], "price,sale\n3,$2\n").exits(3).says(&["`$2` is ambiguous"]);
    let number = r#"{"op": "number", "value": {"op": "context", "path": "sale"}, "default": 7}"#;
    run(number, &[], "price,n\n3,1\n").gives("7\n");
    run("is_vip || is_staff", &[], "is_staff,n\ntrue,1\n").exits(3).says(&["no column `is_vip`"]);
}

#[test]
fn between_tabs_a_stray_quote_is_text() {
    let table =
        "id\ttitle\n1\t\"Weird Al\" Yankovic\n2\t\"Giliap\n3\tplain\n4\tsay \"hi\"\n5\t\"a\tb\"\n";
    run_file("title", &["-r"], "a.tsv", table)
        .gives("\"Weird Al\" Yankovic\n\"Giliap\nplain\nsay \"hi\"\na\tb\n");
    run_file("id", &["--filter"], "a.tsv", table).gives(table);
    let far = format!("id\ttitle\n0\t\"a\n{}2\t5\"\n", "1\tb\n".repeat(1_100_000));
    run_file("id > `1`", &["--filter"], "a.tsv", far).gives("id\ttitle\n2\t5\"\n");
}

#[test]
fn a_stray_quote_swallows_no_row_in_silence() {
    run_file("id", &[], "a.csv", "id,title\n1,a\n2,\"Giliap\n3,plain\n4,say \"hi\"\n5,b\n")
        .exits(3)
        .prints("1\n")
        .says(&["joins 3 lines into one row", "line 3, column 2 (`title`)"]);
    for table in ["id,title\n1,\"Giliap\n2,12\"\n3,b\n", "id\ttitle\n1\t\"Giliap\n2\t12\"\n3\tb\n"]
    {
        run("id", &[], table).exits(0).prints("1\n3\n").says(&["each look like a row", "line 2"]);
    }
    run("id", &[], "id,address\n1,\"1 Main St\nTroy, NY\"\n").gives("1\n");
    run("title", &["-r"], "id,title\n1,\"Weird Al\" Yankovic\n").gives("\"Weird Al\" Yankovic\n");
}

#[test]
fn a_column_is_found_in_any_letter_case() {
    let table = "id,PRICE,Qty,SHIPPING,Who.Age\n1,2.5,4,3,30\n";
    run(TOTAL, &[], table).gives("10\n");
    run(r#"{"var": ["shipping", 0]}"#, &[], table).gives("3\n");
    run(r#"[who.age, "who.age", Qty, qty]"#, &["-d", "jmespath"], table).gives("[30,30,4,4]\n");
    run("qty", &["--filter"], table).gives(table);
    run("[a, A]", &[], "A,a\n1,2\n").gives("[2,1]\n");
    run(r#"{"var": ["ab", 0]}"#, &[], "AB,Ab\n1,2\n")
        .exits(3)
        .says(&["`ab` may be the column `AB` or `Ab`"]);
}

#[test]
fn a_last_row_of_totals_earns_a_warning() {
    for last in ["Total,12.5,5", ",Grand total:,5\n,,", "TOTAL for May,12.5,5"] {
        run("qty", &[], format!("id,price,qty\n1,2.5,4\n2,10,1\n{last}\n"))
            .exits(0)
            .prints("4\n1\n5\n")
            .says(&["warning[input]", "looks like a total", "the record at line 4"]);
    }
    run("qty", &[], "firm,qty\nTotal,1\nTotal Wine,2\n").gives("1\n2\n");
}
