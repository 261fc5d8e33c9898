//! Keys that are text, numbered without loss.
//!
//! Hashing each name to 64 bits would need no memory, but would now and then merge two items and
//! could not name one in a message. So every distinct name is kept, once, in one long string.
//!
//! The integer 17 and the text `17` are the same key, while `017` is another. Where keys are
//! mostly integers they stay as they are, and names are numbered in a range set aside for them;
//! otherwise all keys count as names and are numbered from zero in order of appearance.

use std::borrow::Cow;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::numbers::numeral;
use super::placeholders::is_missing;
use super::{out_of_memory, quoted, reserve};
use crate::{Control, Error, Item, MAX_ITEMS, Result};

/// The first key of the range for names among integers: arbitrary, and far from round numbers.
/// An integer that does fall in the range is given a name, so nothing collides.
const FIRST_NAME: u64 = 0x6a09_e667_0000_0000;

/// Among integers, those up to this one are always their own keys.
pub(crate) const PLAIN_KEYS: u64 = FIRST_NAME - 1;

/// What the keys of a trace stand for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
    /// Whether keys outside the range for names are integers that stand for themselves.
    among_integers: bool,
    /// Whether those integers are signed.
    signed: bool,
    /// The positions of the names that programs write for no value, such as `NULL`.
    blanks: Vec<usize>,
}

impl Names {
    /// No names: every key is an integer.
    pub fn integers(signed: bool) -> Self {
        Self { among_integers: true, signed, ..Self::default() }
    }

    /// The number of names.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no names.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// Whether keys may also be integers that stand for themselves.
    pub fn among_integers(&self) -> bool {
        self.among_integers
    }

    /// Whether such integers are signed.
    pub fn signed(&self) -> bool {
        self.signed
    }

    /// The names, in the order of their keys.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// A key as it was written.
    pub fn name(&self, key: u64) -> Cow<'_, str> {
        match self.index(key) {
            Some(index) => self.get(index).into(),
            None => self.integer(key).to_string().into(),
        }
    }

    /// Gives the next key to a name, which must be new.
    pub fn push(&mut self, name: &str) -> Result<()> {
        ensure!(self.len() < MAX_ITEMS, "a trace holds at most {MAX_ITEMS} distinct items");
        self.text.try_reserve(name.len()).map_err(|_| out_of_memory())?;
        reserve(&mut self.ends, 1)?;
        if is_missing(name) {
            self.blanks.push(self.len());
        }
        self.text.push_str(name);
        self.ends.push(self.text.len());
        Ok(())
    }

    /// Adds the names that came with the next chunk of the same trace.
    pub fn extend(&mut self, later: &Self) -> Result<()> {
        (self.among_integers, self.signed) = (later.among_integers, later.signed);
        later.iter().try_for_each(|name| self.push(name))
    }

    /// The names after the first `count`.
    pub fn after(&self, count: usize) -> Result<Self> {
        let mut later = self.emptied();
        (count..self.len()).try_for_each(|index| later.push(self.get(index)))?;
        Ok(later)
    }

    /// The keys of the names that programs write for no value, such as `NULL`.
    pub fn blanks(&self) -> Vec<u64> {
        self.blanks.iter().map(|&index| self.first_key() + index as u64).collect()
    }

    fn emptied(&self) -> Self {
        Self { among_integers: self.among_integers, signed: self.signed, ..Self::default() }
    }

    fn get(&self, index: usize) -> &str {
        &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    fn first_key(&self) -> u64 {
        if self.among_integers { FIRST_NAME } else { 0 }
    }

    fn index(&self, key: u64) -> Option<usize> {
        let index = key.wrapping_sub(self.first_key());
        (index < self.len() as u64).then_some(index as usize)
    }

    fn integer(&self, key: u64) -> i128 {
        if self.signed { (key as i64).into() } else { key.into() }
    }
}

/// An entry of the hash table. It locates its name in the text, so a comparison takes one more
/// memory access, and it has part of the hash, so growing the table takes none.
#[derive(Clone, Copy)]
struct Entry {
    /// The offset of the name in the upper 48 bits, and its length in the lower 16. A length of
    /// `u16::MAX` means that it is at least that long.
    span: u64,
    index: Item,
    /// Part of the name's hash.
    tag: u32,
}

/// Gives each distinct name a key. By default they are 0, 1, 2 and so on.
#[derive(Clone, Default)]
pub struct Dictionary {
    names: Names,
    entries: HashTable<Entry>,
    hasher: DefaultHashBuilder,
    /// Whether an integer of 2^63 or more has come, so that negative ones would collide.
    has_huge: bool,
}

impl Dictionary {
    /// A dictionary that keeps the keys which `names` has given.
    pub fn continuing(names: &Names) -> Result<Self> {
        let empty = names.emptied();
        let mut dictionary = Self { names: empty, ..Self::default() };
        names.iter().try_for_each(|name| dictionary.intern(name).map(drop))?;
        Ok(dictionary)
    }

    /// What the keys so far stand for.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// The key of a name, which is a new one if the name is.
    #[inline]
    pub fn key(&mut self, name: &str) -> Result<u64> {
        match self.names.among_integers.then(|| numeral(name)).flatten() {
            Some(integer) if self.admit(integer) => Ok(integer as u64),
            _ => self.intern(name),
        }
    }

    /// Whether an integer can be its own key. Negative integers and huge ones have the same bits,
    /// so only the kind that comes first can.
    fn admit(&mut self, integer: i128) -> bool {
        if integer < 0 {
            self.names.signed |= !self.has_huge;
            self.names.signed
        } else if integer > i64::MAX.into() {
            self.has_huge |= !self.names.signed;
            self.has_huge
        } else {
            (integer as u64).wrapping_sub(FIRST_NAME) > MAX_ITEMS as u64
        }
    }

    /// The key of a known name; for any other, the tag that it would have.
    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> std::result::Result<u64, u32> {
        let tag = self.hasher.hash_one(name) as u32;
        let text = |entry: &Entry| match entry.span as u16 {
            u16::MAX => self.names.get(entry.index as usize).as_bytes(),
            length => &self.names.text.as_bytes()[(entry.span >> 16) as usize..][..length.into()],
        };
        let found = self.entries.find(spread(tag), |entry| entry.tag == tag && text(entry) == name);
        Ok(self.names.first_key() + u64::from(found.ok_or(tag)?.index))
    }

    fn intern(&mut self, name: &str) -> Result<u64> {
        self.find(name.as_bytes()).or_else(|tag| {
            let span =
                (self.names.text.len() as u64) << 16 | name.len().min(u16::MAX.into()) as u64;
            let entry = Entry { span, index: self.names.len() as Item, tag };
            let rehash = |entry: &Entry| spread(entry.tag);
            self.entries.try_reserve(1, rehash).map_err(|_| out_of_memory())?;
            self.names.push(name)?;
            self.entries.insert_unique(spread(tag), entry, rehash);
            Ok(self.names.first_key() + u64::from(entry.index))
        })
    }
}

/// The table takes a position from the low bits of a hash and a fingerprint from the high ones.
fn spread(tag: u32) -> u64 {
    u64::from(tag) << 32 | u64::from(tag)
}

/// Rewrites keys from the numberings of several traces in one, or as the rows of a catalog.
pub struct Translator {
    target: Dictionary,
    /// Whether the target holds a catalog's ids, so that a new name is an error.
    closed: bool,
    /// The translations so far, so that a name is looked up only at its first request.
    of_names: Vec<Option<u64>>,
    of_integers: HashMap<i128, u64>,
}

impl Translator {
    /// Translates to the keys of `names`, and gives new names new keys.
    pub fn open(names: &Names) -> Result<Self> {
        // Unsigned keys that were given out before may have been huge.
        let target = Dictionary { has_huge: !names.signed, ..Dictionary::continuing(names)? };
        Ok(Self { target, closed: false, of_names: Vec::new(), of_integers: HashMap::new() })
    }

    /// Translates to positions in `ids`, and refuses any other name.
    pub fn closed(ids: &Names) -> Result<Self> {
        Ok(Self { closed: true, ..Self::open(ids)? })
    }

    /// What the translated keys stand for.
    pub fn names(&self) -> &Names {
        self.target.names()
    }

    /// Forgets the translations of names. It must be called before translating keys from another
    /// trace, that is, keys whose names do not extend those of the last call.
    pub fn change_source(&mut self) {
        self.of_names.clear();
    }

    /// Translates `keys`, which stand for `names` and begin at request `first` of their trace.
    pub fn translate(
        &mut self,
        keys: &[u64],
        names: &Names,
        first: u64,
        control: &Control,
    ) -> Result<Vec<u64>> {
        let mut translated = Vec::new();
        reserve(&mut translated, keys.len())?;
        self.of_names.resize(names.len(), None);
        for (request, &key) in (first..).zip(keys) {
            control.check()?;
            let index = names.index(key);
            let known = match index {
                Some(index) => self.of_names[index],
                None => self.of_integers.get(&names.integer(key)).copied(),
            };
            translated.push(match known {
                Some(known) => known,
                None => {
                    let new = self.look_up(&names.name(key), request)?;
                    match index {
                        Some(index) => self.of_names[index] = Some(new),
                        None => drop(self.of_integers.insert(names.integer(key), new)),
                    }
                    new
                }
            });
        }
        Ok(translated)
    }

    fn look_up(&mut self, name: &str, request: u64) -> Result<u64> {
        if !self.closed {
            return self.target.key(name);
        }
        self.target.find(name.as_bytes()).map_err(|_| {
            let name = quoted(name);
            Error::Invalid(format!(
                "request {request} is for {name}, which is no id of the catalog"
            ))
        })
    }
}
