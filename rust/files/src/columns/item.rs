//! Chooses the column that says what each request is for.
//!
//! A name is not enough. Logs of models have a `cache_key` or a `url` that is the same in every
//! row, and an `id` that is new in every row, and either would give a hit ratio that means nothing.
//! So the columns with a suitable name are candidates, and their contents rule some of them out.

use hashbrown::{HashMap, HashSet};

use super::header::NESTED;
use super::vector::is_measure;
use super::{Header, Role};
use crate::dates::looks_like_date;
use crate::numbers::{is_fraction, looks_numeric};
use crate::{Result, json, option, vectors};

/// A column with at most this many distinct values more likely holds the kind of each request than
/// its item.
const FEW: usize = 3;

/// With at least this many rows in the sample, it is unlikely to be chance that a column has no
/// repeats or only a few values.
const ENOUGH_ROWS: usize = 8;

/// The rank of a column whose name only may be a prompt's, such as `text` or `body`.
const VAGUE: usize = 2;

impl Header {
    /// The column of items in a table without vectors.
    pub(super) fn item(&self) -> Result<usize> {
        if self.width() > 1 && !self.is_named() {
            refuse!(
                "there are {} columns and no header; set {} to a position, from 0, or set {} to \
                 webcachesim, arc or twemcache if it is one of those, or to keys if each whole \
                 line is one key",
                self.width(),
                Role::Item.option(),
                option("format")
            );
        }
        let all = self.candidates(|column| self.item_rank(column));
        let is_beaten = |column| all.iter().any(|&(_, rival)| self.loses(column, rival));
        let left: Vec<_> = all.iter().copied().filter(|&(_, at)| !is_beaten(at)).collect();
        let column =
            match self.best(Role::Item, if left.is_empty() { all.clone() } else { left })? {
                Some(column) => column,
                None => return self.only_column(),
            };
        self.check_item(column).map(|()| column)
    }

    fn item_rank(&self, column: usize) -> Option<usize> {
        let as_prompt = self.prompt_rank(column).map(|rank| rank + 1);
        let as_list = self.is_block_list(column).then_some(0);
        [self.rank(Role::Item, column), as_prompt, as_list].into_iter().flatten().min()
    }

    /// The rank of a column as the prompt. A column of numbers has none, since one called `input`
    /// may hold counts of tokens.
    fn prompt_rank(&self, column: usize) -> Option<usize> {
        self.rank(Role::Prompt, column).filter(|_| !self.is_mostly(column, looks_numeric))
    }

    /// The ranked columns, without the objects that only wrap one of the others.
    fn candidates(&self, rank: impl Fn(usize) -> Option<usize>) -> Vec<(usize, usize)> {
        let ranked: Vec<_> = (0..self.len()).filter_map(|at| Some((rank(at)?, at))).collect();
        let is_complete = |inner, outer| self.values(inner).count() >= self.values(outer).count();
        let is_redundant = |&(rank, column): &(usize, usize)| {
            ranked.iter().any(|&(other_rank, other)| match self.is_within(other, column) {
                true => (rank >= VAGUE || other_rank < NESTED) && is_complete(other, column),
                false => self.is_within(column, other) && !is_complete(column, other),
            })
        };
        ranked.iter().copied().filter(|candidate| !is_redundant(candidate)).collect()
    }

    /// Whether the contents of one candidate rule it out in favour of another.
    fn loses(&self, column: usize, rival: usize) -> bool {
        let filled = |column| self.values(column).count();
        if self.is_row_id(column) {
            let repeats = self.distinct(rival) < filled(rival);
            return self.prompt_rank(rival).is_some() || repeats && !self.has_few_values(rival);
        }
        !self.is_row_id(rival)
            && (self.has_few_values(column) && self.distinct(rival) > self.distinct(column)
                || !self.has_few_values(rival) && filled(rival) > filled(column) + self.rows() / 4)
    }

    fn has_few_values(&self, column: usize) -> bool {
        self.distinct(column) <= FEW && self.distinct(column) < self.rows()
    }

    fn never_repeats(&self, column: usize) -> bool {
        self.distinct(column) > 1 && self.distinct(column) == self.values(column).count()
    }

    pub(super) fn is_row_id(&self, column: usize) -> bool {
        matches!(&*self.leaf(column), "id" | "customid") && self.never_repeats(column)
    }

    /// Refuses the best candidate if it is implausible while another column could be meant.
    fn check_item(&self, column: usize) -> Result<()> {
        if self.is_published || self.rows() < FEW || self.leaf(column) == "item" {
            return Ok(());
        }
        let (distinct, is_long) = (self.distinct(column), self.rows() >= ENOUGH_ROWS);
        let is_prompt = self.prompt_rank(column).is_some();
        let repeats = |at| !self.never_repeats(at) && !self.has_few_values(at);
        let mut others = self.spare();
        let is_rival = |&at: &usize| at >= self.width() || self.item_rank(at).is_some();
        others.extend((0..self.len()).filter(is_rival));
        others.retain(|&at| at != column && !self.is_within(at, column));
        let (fault, doubted) = if distinct <= 1 {
            ("is the same in every row", others.iter().any(|&at| self.distinct(at) > 1))
        } else if self.has_few_values(column) && !is_prompt {
            let is_key = |&at: &usize| {
                self.distinct(at) > FEW
                    && !self.is_mostly(at, is_fraction)
                    && !is_measure(&self.leaf(at))
            };
            ("has only two or three values", is_long && others.iter().any(is_key))
        } else {
            let is_asked = |&at: &usize| {
                repeats(at)
                    && (self.prompt_rank(at) == Some(0)
                        || self.is_row_id(column) && self.is_prose(at))
            };
            let is_id = is_long && !is_prompt && self.never_repeats(column);
            ("is new in every row", is_id && others.iter().any(is_asked))
        };
        if doubted {
            refuse!(
                "the column {} {fault} at the top of the table, so it may not be the item; set {} \
                 to the column that says what was asked for, if there is one among {}",
                self.describe(column),
                Role::Item.option(),
                self.listed(0..self.len())
            );
        }
        Ok(())
    }

    fn is_prose(&self, column: usize) -> bool {
        self.is_mostly(column, |cell| {
            cell.contains(' ') && cell.len() > 8 && !looks_like_date(cell)
        })
    }

    /// A warning about an id that never repeats in the sample, if a column of sentences may be what
    /// was asked. It is not an error, because a real item's id need not repeat that early.
    pub(super) fn doubt_about(&self, id: usize) -> Option<String> {
        let mut others = self.spare().into_iter().chain(self.width()..self.len());
        let is_text = |&at: &usize| self.is_prose(at) && self.distinct(at) > 1;
        let text = others.find(is_text).filter(|_| self.is_row_id(id))?;
        Some(format!(
            "the item is {}, which does not repeat at the top of the table; if that is the id of \
             the row, set {} to what was asked for, such as {}",
            self.describe(id),
            Role::Item.option(),
            self.describe(text)
        ))
    }

    /// The only column without a role, unless it holds measurements or objects.
    fn only_column(&self) -> Result<usize> {
        let has_fields = |column| (self.width()..self.len()).any(|at| self.is_within(at, column));
        match self.spare()[..] {
            [column] if self.width() == 1 && !has_fields(column) => Ok(column),
            [column] if !self.is_mostly(column, is_fraction) && !has_fields(column) => Ok(column),
            _ => Err(self.unclear(Role::Item)),
        }
    }

    pub(super) fn unclear(&self, role: Role) -> crate::Error {
        crate::Error::Input(format!(
            "it is not clear which column holds the {}; set {} to one of {}",
            role.name(),
            role.option(),
            self.listed(0..self.len())
        ))
    }

    /// Whether each cell lists several items. Unless the column's name says so, the lists must vary
    /// in length and must not be tokens: lists of one length may be keys of several parts, and a
    /// list of tokens is one prompt.
    pub(super) fn is_block_list(&self, column: usize) -> bool {
        let length = |cell: &str| {
            let parts = json::parts(cell.as_bytes());
            let is_key = |part: &[u8]| !matches!(part, [b'{' | b'[', ..]) && !part.contains(&b'.');
            (cell.starts_with('[') && parts.iter().all(|(_, part)| is_key(part)))
                .then_some(parts.len())
        };
        let name = self.leaf(column);
        let is_meant = || {
            (!self.is_free(column) || self.len() == 1)
                && Role::Prompt.rank(&name).is_none()
                && !name.contains("token")
                && self.values(column).filter_map(length).collect::<HashSet<_>>().len() > 1
        };
        self.is_mostly(column, |cell| cell.starts_with('['))
            && (Role::Blocks.rank(&name).is_some() || is_meant())
            && self.is_mostly(column, |cell| length(cell).is_some())
    }

    /// In a log with vectors, the column of prompts by which repeated requests can be recognised. A
    /// column is ruled out if one of its values appears with two different vectors.
    pub(super) fn prompt_of(&self, vector: &[usize]) -> Option<usize> {
        let coordinates = |row: usize| {
            let mut all = Vec::new();
            for cell in vector.iter().filter_map(|&column| self.sample(column).nth(row)) {
                vectors::push_list(cell.as_bytes(), &mut all).ok()?;
            }
            Some(all)
        };
        // A model may embed one text a little differently each time.
        let are_close = |one: Vec<f64>, other: Vec<f64>| {
            let gap: f64 = one.iter().zip(&other).map(|(a, b)| (a - b) * (a - b)).sum();
            gap <= 1e-3 * one.iter().map(|a| a * a).sum::<f64>()
        };
        let agrees = |column: usize| {
            let mut firsts = HashMap::new();
            self.sample(column).enumerate().all(|(row, cell)| {
                let first = *firsts.entry(cell).or_insert(row);
                let pair = || coordinates(first).zip(coordinates(row));
                first == row || cell.is_empty() || pair().is_none_or(|(a, b)| are_close(a, b))
            })
        };
        let is_filled = |column| self.values(column).next().is_some();
        let rank = |at| self.prompt_rank(at).filter(|_| !vector.contains(&at) && is_filled(at));
        let agreeing = self.candidates(rank).into_iter().filter(|&(_, column)| agrees(column));
        agreeing.min().map(|(_, column)| column)
    }
}
