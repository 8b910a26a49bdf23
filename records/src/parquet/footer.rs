//! A look at a file's schema before the library's. It recurses once for each level of nesting, with
//! no limit, and a stack overflow cannot be caught.
//!
//! The footer's schema is a list of elements in depth-first order, each with the count of its children.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use super::thrift::Thrift;

/// A list takes two levels, so this is 64 lists within each other.
const DEEPEST_SCHEMA: usize = 128;
const SCHEMA_FIELD: i64 = 2;
const CHILDREN_FIELD: i64 = 5;

/// A footer that cannot be followed is the library's to describe.
pub(super) fn is_nested_too_deeply(mut file: &File) -> io::Result<bool> {
    const TRAILER: i64 = 8;
    let mut length = [0; 4];
    let found = file.seek(SeekFrom::End(-TRAILER)).is_ok() && {
        file.read_exact(&mut length)?;
        file.seek(SeekFrom::End(-TRAILER - i64::from(u32::from_le_bytes(length)))).is_ok()
    };
    let mut deepest = 0;
    if found {
        Thrift::new(BufReader::new(file)).fields(|footer, id, kind| match id {
            SCHEMA_FIELD => measure_schema(footer, &mut deepest),
            _ => footer.skip(kind, 0),
        });
    }
    Ok(deepest > DEEPEST_SCHEMA)
}

fn measure_schema(footer: &mut Thrift<impl BufRead>, deepest: &mut usize) -> Option<()> {
    // The children still to come of each group that is open.
    let mut open = Vec::<i64>::new();
    for _ in 0..footer.list()?.0 {
        let mut children = 0;
        footer.fields(|element, id, kind| match id {
            CHILDREN_FIELD => element.signed().map(|count| children = count),
            _ => element.skip(kind, 0),
        })?;
        open.last_mut().into_iter().for_each(|left| *left -= 1);
        open.push(children);
        *deepest = open.len().max(*deepest);
        while open.pop_if(|left| *left <= 0).is_some() {}
    }
    Some(())
}
