//! Reading gzip and Zstandard as their own commands do.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

/// Reads one gzip member after another. Unlike `flate2`'s `MultiGzDecoder`, it passes over the
/// zeros that tapes and block devices pad a file with.
pub(crate) struct GzipReader<R>(Option<GzDecoder<R>>);

impl<R: BufRead> GzipReader<R> {
    pub fn new(packed: R) -> Self {
        Self(Some(GzDecoder::new(packed)))
    }
}

impl<R: BufRead> Read for GzipReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(out)?;
            if read > 0 || out.is_empty() {
                return Ok(read);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 =
                self.0.take().filter(|_| has_more).map(|done| GzDecoder::new(done.into_inner()));
        }
        Ok(0)
    }
}

/// Tells whether another byte follows them.
fn skip_zeros(packed: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let ready = packed.fill_buf()?;
        match ready.iter().take_while(|byte| **byte == 0).count() {
            0 => return Ok(!ready.is_empty()),
            zeros => packed.consume(zeros),
        }
    }
}

/// Reads Zstandard with a window of any size that `zstd --long` can write.
pub(crate) fn zstd_reader<R: BufRead>(packed: R) -> io::Result<impl Read> {
    let mut decoder = zstd::Decoder::with_buffer(packed)?;
    decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
    Ok(decoder)
}
