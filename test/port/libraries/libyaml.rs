//! Takes the place of libyaml's `reader.c`: it pulls bytes through the parser's handler in C, and decodes them to UTF-8.

use std::ffi::{c_int, CStr};
use std::{ptr, slice, str};

mod c {
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
}
use c::yaml_parser_t as Parser;

type Problem = &'static CStr;

const UTF8: c::yaml_encoding_t = c::yaml_encoding_e_YAML_UTF8_ENCODING;
const UTF16LE: c::yaml_encoding_t = c::yaml_encoding_e_YAML_UTF16LE_ENCODING;
const UTF16BE: c::yaml_encoding_t = c::yaml_encoding_e_YAML_UTF16BE_ENCODING;

/// The bytes that were read and are not yet decoded.
unsafe fn pending<'a>(parser: &Parser) -> &'a [u8] {
    let raw = &parser.raw_buffer;
    slice::from_raw_parts(raw.pointer, raw.last.offset_from(raw.pointer) as usize)
}

unsafe fn consume(parser: &mut Parser, count: usize) {
    parser.raw_buffer.pointer = parser.raw_buffer.pointer.add(count);
    parser.offset += count;
}

/// Moves what lies from `pointer` to `last` down to `start`.
unsafe fn compact(start: *mut u8, pointer: &mut *mut u8, last: &mut *mut u8) {
    let count = last.offset_from(*pointer) as usize;
    ptr::copy(*pointer, start, count);
    (*pointer, *last) = (start, start.add(count));
}

unsafe fn read_more(parser: *mut Parser) -> Result<(), Problem> {
    let raw = &mut (*parser).raw_buffer;
    compact(raw.start, &mut raw.pointer, &mut raw.last);
    let (last, room) = (raw.last, raw.end.offset_from(raw.last) as usize);
    let handler = (*parser).read_handler.ok_or(c"no input is set")?;
    let mut count = 0;
    // libyaml's own handlers change the parser, so no reference to it may live across the call.
    if handler((*parser).read_handler_data, last, room, &mut count) == 0 {
        return Err(c"input error");
    }
    (*parser).raw_buffer.last = last.add(count);
    (*parser).eof = c_int::from(count == 0);
    Ok(())
}

/// The first character and its size, or `None` if more bytes are needed to tell.
fn decode(bytes: &[u8], encoding: c::yaml_encoding_t) -> Result<Option<(char, usize)>, Problem> {
    if encoding == UTF8 {
        let head = &bytes[..bytes.len().min(4)];
        let valid = match str::from_utf8(head) {
            Err(error) if error.valid_up_to() == 0 && error.error_len().is_some() => return Err(c"invalid UTF-8"),
            Err(error) => str::from_utf8(&head[..error.valid_up_to()]).unwrap_or_default(),
            Ok(text) => text,
        };
        return Ok(valid.chars().next().map(|first| (first, first.len_utf8())));
    }
    let unit = if encoding == UTF16LE { u16::from_le_bytes } else { u16::from_be_bytes };
    match char::decode_utf16(bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]))).next() {
        Some(Ok(first)) => Ok(Some((first, 2 * first.len_utf16()))),
        Some(Err(_)) if bytes.len() >= 4 => Err(c"invalid UTF-16"),
        _ => Ok(None),
    }
}

/// The characters that YAML allows in a stream.
fn is_printable(letter: char) -> bool {
    matches!(letter, '\t' | '\n' | '\r' | ' '..='~' | '\u{85}' | '\u{a0}'..='\u{fffd}' | '\u{10000}'..)
}

unsafe fn push(parser: &mut Parser, letter: char) {
    let room = slice::from_raw_parts_mut(parser.buffer.last, letter.len_utf8());
    parser.buffer.last = parser.buffer.last.add(letter.encode_utf8(room).len());
    parser.unread += 1;
}

unsafe fn fill(parser: *mut Parser, wanted: usize) -> Result<(), Problem> {
    if (*parser).unread >= wanted || ((*parser).eof != 0 && pending(&*parser).is_empty()) {
        return Ok(());
    }
    if (*parser).encoding == c::yaml_encoding_e_YAML_ANY_ENCODING {
        while (*parser).eof == 0 && pending(&*parser).len() < 3 {
            read_more(parser)?;
        }
        let (encoding, mark) = match pending(&*parser) {
            [0xff, 0xfe, ..] => (UTF16LE, 2),
            [0xfe, 0xff, ..] => (UTF16BE, 2),
            [0xef, 0xbb, 0xbf, ..] => (UTF8, 3),
            _ => (UTF8, 0),
        };
        c::yaml_parser_set_encoding(parser, encoding);
        consume(&mut *parser, mark);
    }
    let buffer = &mut (*parser).buffer;
    compact(buffer.start, &mut buffer.pointer, &mut buffer.last);
    loop {
        let state = &mut *parser;
        while let Some((letter, size)) = decode(pending(state), state.encoding)? {
            if !is_printable(letter) {
                return Err(c"control characters are not allowed");
            }
            consume(state, size);
            push(state, letter);
        }
        if state.eof != 0 {
            if !pending(state).is_empty() {
                return Err(c"the input ends within a character");
            }
            push(state, '\0');
            return Ok(());
        }
        if state.unread >= wanted {
            return Ok(());
        }
        read_more(parser)?;
    }
}

#[no_mangle]
unsafe extern "C" fn yaml_parser_update_buffer(parser: *mut Parser, wanted: usize) -> c_int {
    let Err(problem) = fill(parser, wanted) else { return 1 };
    let parser = &mut *parser;
    parser.error = c::yaml_error_type_e_YAML_READER_ERROR;
    (parser.problem, parser.problem_offset, parser.problem_value) = (problem.as_ptr(), parser.offset, -1);
    0
}
