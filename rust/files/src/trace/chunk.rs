//! Consecutive rows of a trace, as the file has them.

use crate::{Faults, Names, TimeSpelling};

/// The most requests that one row may stand for.
pub const MAX_COUNT: u64 = 1 << 24;

/// Consecutive rows of a file. A column that the file lacks is empty.
///
/// A row with a list of blocks has an entry for each. The caller must drop or refuse the rows that
/// `faults` marks, and repeat each row by its count.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chunk {
    /// The requested items. They are all 0 if the plan has no column for them.
    pub keys: Vec<u64>,
    /// When each request arrives; for dates, in seconds since 1970.
    pub times: Vec<f64>,
    /// The size of each request's item.
    pub sizes: Vec<u64>,
    /// The version that each request asks for.
    pub versions: Vec<u32>,
    /// The node at which each request arrives.
    pub nodes: Vec<u32>,
    /// 0 for a get, 1 for a set and 2 for a delete.
    pub ops: Vec<u8>,
    /// The number of requests that each row stands for.
    pub counts: Vec<u32>,
    /// The scope of each request.
    pub scopes: Vec<u64>,
    /// What each request costs if it misses.
    pub costs: Vec<f64>,
    /// Where each range of blocks starts.
    pub offsets: Vec<u64>,
    /// The invalid rows.
    pub faults: Faults,
    /// The names of the items that are new since the last chunk, for [`Names::extend`].
    pub names: Names,
    /// The same for the scopes.
    pub scope_names: Names,
    /// Whether any time so far was earlier than the one before it.
    pub runs_back: bool,
    /// Whether any key so far was 2^63 or more.
    pub had_huge_key: bool,
    /// What has been learnt of the times so far.
    pub spelling: TimeSpelling,
    /// The fields and lines that have been left out so far, and the reason for each.
    pub unused: Vec<(String, String)>,
}

/// Calls a macro with the names of the columns of a chunk.
macro_rules! with_columns {
    ($action:ident) => {
        $action!(keys times sizes versions nodes ops counts scopes costs offsets);
    };
}

impl Chunk {
    /// Takes the first `count` rows, and leaves the others with room for as many again.
    pub(super) fn take(&mut self, count: usize) -> Self {
        fn take<T: Copy>(column: &mut Vec<T>, count: usize) -> Vec<T> {
            let mut rest = Vec::new();
            // Failing this is harmless: the decoders make room as they go, and report the lack.
            let _ = rest.try_reserve_exact(column.capacity());
            rest.extend_from_slice(column.get(count..).unwrap_or_default());
            column.truncate(count);
            std::mem::replace(column, rest)
        }
        let marks = take(&mut self.faults.marks, count);
        let faults = Faults { marks, first: self.faults.first.clone() };
        let Self { runs_back, had_huge_key, .. } = *self;
        let mut taken = Self { faults, runs_back, had_huge_key, ..Self::default() };
        macro_rules! take_each {
            ($($column:ident)+) => { $(taken.$column = take(&mut self.$column, count);)+ };
}
        with_columns!(take_each);
        taken
    }

    /// Repeats the rows from `first` on, each as often as `lengths` says.
    pub(super) fn repeat(&mut self, first: usize, lengths: &[usize]) {
        fn repeat<T: Copy>(column: &mut Vec<T>, first: usize, lengths: &[usize]) {
            let rows = column.split_off(first.min(column.len()));
            column.extend(
                rows.iter().zip(lengths).flat_map(|(&value, &n)| std::iter::repeat_n(value, n)),
            );
        }
        macro_rules! repeat_each {
            ($($column:ident)+) => { $(repeat(&mut self.$column, first, lengths);)+ };
}
        with_columns!(repeat_each);
        self.faults.marks.resize(first + lengths.len(), 0);
        let marks = self.faults.marks.split_off(first);
        for (mark, &length) in marks.into_iter().zip(lengths) {
            let same_row = |at| if at == 0 { mark } else { mark | Faults::SAME_ROW };
            self.faults.marks.extend((0..length).map(same_row));
        }
    }
}
