//! What the tests of every reader share: compressed and damaged copies of a file, and real data.

use std::io::Write;
use std::path::PathBuf;

/// `name` in the folder of real data.
pub fn data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("RMTSIM_DATA").expect("set RMTSIM_DATA to the folder of real data"))
        .join(name)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// `bytes` in each compression, with its name.
pub fn compressed(bytes: &[u8]) -> [(&'static str, Vec<u8>); 4] {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(bytes).unwrap();
    let mut xz = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    xz.write_all(bytes).unwrap();
    let zstd = ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest);
    [("gzip", gzip(bytes)), ("bzip2", bzip2.finish().unwrap()), ("xz", xz.finish().unwrap()), ("zstd", zstd)]
}

/// `count` copies of `bytes`, the same on every run, each with a few bytes changed, moved or lost.
pub fn mutations(bytes: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..count).map(move |_| {
        let mut copy = bytes.to_vec();
        for _ in 0..random.usize(1..5) {
            let at = random.usize(..copy.len());
            let span = at..(at + random.usize(1..24)).min(copy.len());
            match random.u8(..7) {
                0 => copy[at] = random.u8(..),
                1 => copy[at] ^= 1 << random.u8(..8),
                2 => copy[at] = *random.choice(b"\0\xff\xa0\x08\n\t \"#;,:/|*>").unwrap(),
                3 => copy[span].fill(0xff),
                4 if span.len() < copy.len() => drop(copy.drain(span)),
                5 => copy.truncate(at + 1),
                _ => {
                    let (piece, to) = (copy[span].to_vec(), random.usize(..copy.len()));
                    copy.splice(to..to, piece);
                }
            }
        }
        copy
    })
}
