//! Tests of reading and writing files.

use std::fs;
use std::io::Write;
use std::path::Path;

use super::fixtures::{compressed, gzip, mutations};
use super::input::Input;
use super::lines::{Lines, MAX_LINE_BYTES, read_small};
use super::output::{Output, check_paths, write_file};
use super::text::{counted, csv_cell, printable};
use super::{Error, Result};

fn content(bytes: &[u8]) -> Result<(Vec<u8>, bool)> {
    let mut input = Input::of(bytes)?;
    let mut all = vec![0; 1 << 20];
    let count = input.fill(&mut all)?;
    all.truncate(count);
    Ok((all, input.is_cut()))
}

fn lines(bytes: &[u8]) -> Result<Vec<String>> {
    let (mut lines, mut all) = (Lines::new(Input::of(bytes)?)?, Vec::new());
    while let Some(line) = lines.next()? {
        all.push(line.text.to_owned());
    }
    Ok(all)
}

fn numbers(count: u64) -> Vec<u8> {
    (0..count).flat_map(|n| format!("{}\n", super::bits::mix(n) % 100_000).into_bytes()).collect()
}

#[track_caller]
fn fails<T>(result: Result<T>, with: &str) {
    let Err(Error::Input(message)) = result else { panic!("no input error with `{with}`") };
    assert!(message.contains(with), "{message}");
}

#[test]
fn undoes_each_compression_of_one_or_several_members() {
    let text = numbers(2000);
    for (name, bytes) in compressed(&text) {
        assert_eq!(Input::of(&bytes).unwrap().describe("text"), format!("test: text, {name}"));
        assert_eq!(content(&bytes).unwrap(), (text.clone(), false), "{name}");
        assert_eq!(content(&bytes.repeat(2)).unwrap(), (text.repeat(2), false), "{name}");
        assert_eq!(content(&gzip(&bytes)).unwrap(), (text.clone(), false), "{name}");
    }
    let skippable = [&b"\x50\x2a\x4d\x18\x02\0\0\0ab"[..], &compressed(&text)[3].1].concat();
    assert_eq!(content(&skippable).unwrap(), (text, false));
}

#[test]
fn zeros_after_a_stream_and_a_large_dictionary_are_no_damage() {
    let text = numbers(2000);
    let [gzip, bzip2, (_, mut xz), _] = compressed(&text);
    for (name, bytes) in [gzip, bzip2] {
        let padded = [bytes, vec![0; 100_000]].concat();
        assert_eq!(content(&padded).unwrap(), (text.clone(), false), "{name}");
        fails(content(&[padded, numbers(20)].concat()), "damaged");
    }
    // The block's header follows the stream's, gives the dictionary's size, and ends in its checksum.
    let end = 12 + 4 * usize::from(xz[12]);
    let size_at = 12 + xz[12..end].windows(2).position(|pair| pair == [0x21, 1]).unwrap() + 2;
    xz[size_at] = 36;
    let mut sum = flate2::Crc::new();
    sum.update(&xz[12..end]);
    xz[end..end + 4].copy_from_slice(&sum.sum().to_le_bytes());
    assert_eq!(content(&xz).unwrap(), (text, false));
}

#[test]
fn a_file_that_unpacks_without_end_is_refused_on_the_way() {
    let bomb = compressed(&vec![b'\n'; 1 << 20])[3].1.repeat(40);
    let drain = |allowed| -> Result<u64> {
        let (mut input, mut buffer) = (Input::of(&bomb)?, vec![0; 1 << 20]);
        input.allow_any_expansion(allowed);
        while input.fill(&mut buffer)? > 0 {}
        Ok(input.offset())
    };
    fails(drain(false), "more than 1000 times its size");
    assert_eq!(drain(true).unwrap(), 40 << 20);
}

#[test]
fn a_cut_stream_is_never_taken_for_whole_or_damaged() {
    let text = numbers(300);
    for (name, bytes) in compressed(&text) {
        for end in 6..bytes.len() {
            match content(&bytes[..end]) {
                Ok((start, cut)) => assert!(cut && text.starts_with(&start), "{name} at {end}"),
                Err(e) => assert!(e.to_string().contains("cut short"), "{name} at {end}: {e}"),
            }
        }
    }
}

#[test]
fn a_cut_stream_gives_its_whole_blocks() {
    let text = numbers(100_000);
    for (name, bytes) in compressed(&text) {
        let (start, cut) = content(&bytes[..bytes.len() * 3 / 4]).unwrap();
        assert!(cut && text.starts_with(&start) && start.len() > text.len() / 2, "{name}: {}", start.len());
    }
}

#[test]
fn damage_to_a_stream_is_found() {
    let text = numbers(300);
    for (name, mut bytes) in compressed(&text) {
        for copy in mutations(&bytes, 300).filter(|copy| copy.starts_with(&bytes[..6])) {
            if let Ok((read, false)) = content(&copy) {
                assert_eq!(read, text, "{name}");
            }
        }
        let middle = bytes.len() / 2;
        bytes[middle] ^= 4;
        fails(content(&bytes.repeat(2)), "damaged");
    }
}

#[test]
fn names_what_is_no_file_to_read() {
    let folder = tempfile::tempdir().unwrap();
    fails(Input::open(folder.path()), "this is a folder");
    fails(Input::open(&folder.path().join("gone")), "gone: no such file");
    fails(Input::of(""), "empty");
    fails(Input::of(gzip(b"")), "empty");
    fails(Input::of("\n<!DOCTYPE html>"), "web page");
    fails(Input::of("PK\x03\x04"), "zip");
    fails(lines(&[0; 100]), "not a text file");
}

#[test]
fn decodes_every_encoding_and_line_end_across_pieces() {
    let mut expected = vec!["Zürich €".to_owned(), String::new()];
    expected.extend((0..40_000).map(|n| "ü".repeat(n % 3)));
    for end in ["\n", "\r\n", "\r"] {
        let text = expected.join(end) + end;
        for text in [format!("\u{feff}{text}"), text.clone()] {
            assert_eq!(lines(text.as_bytes()).unwrap(), expected);
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(lines(&text.encode_utf16().flat_map(unit).collect::<Vec<_>>()).unwrap(), expected);
            }
        }
        assert_eq!(lines(&encoding_rs::WINDOWS_1252.encode(&text).0).unwrap(), expected);
    }
}

#[test]
fn limits_lines_and_small_files() {
    let long = |bytes| format!("a\n{}\n", "x".repeat(bytes));
    assert_eq!(lines(long(MAX_LINE_BYTES).as_bytes()).unwrap().len(), 2);
    fails(lines(long(MAX_LINE_BYTES + 1).as_bytes()), "line 2: the line is longer");
    fails(lines(long(3 * MAX_LINE_BYTES).as_bytes()), "line 2: the line is longer");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chip");
    let bytes = gzip(b"\xef\xbb\xbfa\r\nb\rc");
    fs::write(&path, &bytes).unwrap();
    assert_eq!(read_small(&path, 9).unwrap(), "a\nb\nc");
    fails(read_small(&path, 8), "limit of 8 bytes");
    fs::write(&path, &bytes[..bytes.len() - 2]).unwrap();
    fails(read_small(&path, 9), "cut short");
}

#[test]
fn text_stays_text() {
    assert_eq!(printable("Zürich \x1b[2J\u{202e}\u{9b}\n"), r"Zürich \u{1b}[2J\u{202e}\u{9b}\n");
    assert_eq!(printable("\u{ffff}"), r"\u{ffff}");
    let cells = [
        ("2001:db8::1", "2001:db8::1"),
        ("a,\"b\"", "\"a,\"\"b\"\"\""),
        ("=1+1", "'=1+1"),
        (" @x", "' @x"),
        ("a;=1", "\"a;=1\""),
        ("\t-1", r"\t-1"),
    ];
    for (text, cell) in cells {
        assert_eq!(csv_cell(text), cell);
    }
    assert_eq!(
        [1, 999, 1_234_567].map(|n| counted(n, "prefix")),
        ["1 prefix", "999 prefixes", "1,234,567 prefixes"]
    );
}

#[test]
fn a_file_appears_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    write_file(&path, b"old").unwrap();
    let mut output = Output::create(&path).unwrap();
    output.write_all(&[7; 1 << 18]).unwrap();
    drop(output);
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    fails(Output::create(folder.path()), "folder");
    fails(Output::create(&folder.path().join("no/out")), "folder does not exist");
}

#[cfg(unix)]
#[test]
fn writes_through_links_with_the_usual_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [link, file, usual] = ["link", "file", "usual"].map(|name| folder.path().join(name));
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    symlink("file", &link).unwrap();
    fs::write(&usual, "").unwrap();
    write_file(&link, b"one").unwrap();
    assert_eq!(mode(&file), mode(&usual));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    write_file(&link, b"two").unwrap();
    assert_eq!((fs::read(&file).unwrap(), mode(&file), link.is_symlink()), (b"two".to_vec(), 0o640, true));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_a_closed_pipe_is_not() {
    use std::os::fd::AsRawFd;
    fails(write_file(Path::new("/dev/full"), b"x"), "/dev/full: cannot write it: the disk is full");
    let mut output = Output::create(Path::new("/dev/full")).unwrap();
    assert!(output.write_all(&[0; 1 << 18]).is_err());
    fails(output.commit(), "cannot write");
    let (reader, writer) = std::io::pipe().unwrap();
    let mut output = Output::create(format!("/dev/fd/{}", writer.as_raw_fd()).as_ref()).unwrap();
    drop(reader);
    output.write_all(&[0; 1 << 18]).unwrap();
    output.commit().unwrap();
}

#[cfg(unix)]
#[test]
fn refuses_paths_that_collide() {
    let folder = tempfile::tempdir().unwrap();
    let [table, soft, hard, new, dotted] =
        ["t", "soft", "hard", "new", "sub/../new"].map(|name| folder.path().join(name));
    fs::write(&table, "x").unwrap();
    fs::create_dir(folder.path().join("sub")).unwrap();
    std::os::unix::fs::symlink(&table, &soft).unwrap();
    fs::hard_link(&table, &hard).unwrap();
    let (dash, null) = (Path::new("-"), Path::new("/dev/null"));
    for output in [&table, &soft, &hard] {
        fails(check_paths(&[&table], &[output]), "also an input");
    }
    fails(check_paths(&[], &[&new, &dotted]), "two outputs");
    fails(check_paths(&[], &[dash, Path::new("/dev/stdout")]), "two outputs");
    fails(check_paths(&[dash, dash], &[]), "two inputs");
    check_paths(&[&table, &table, dash], &[&new, null, null, dash]).unwrap();
}
