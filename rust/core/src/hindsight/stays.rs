//! When one entry should be cached, if hits earn rewards and room costs rent.
//!
//! A *stay* begins at one of the entry's own rows, where it is admitted, and lasts until it is
//! dropped. It earns the reward of every request that the entry can serve meanwhile, and pays the
//! rent of every row. An admission is a miss, so it costs one hit less the reward of its own row.
//!
//! The most profitable stays follow from one pass backwards over the rows that concern the entry.
//! Amounts are integers, so that the profits, and a bound that is their sum, have no rounding
//! error.

use super::problem::Kind;

/// The amount that one hit is worth. With under 2^31 rows, no sum over them overflows.
pub(super) const HIT: i64 = 1 << 30;

/// What being cached is worth to an entry, given the rows that the backward pass has seen.
///
/// Its methods take `rent`, the total rent of the rows up to and including `row`.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    /// How much more the entry earns if it is cached at the last row seen, less that row's `rent`.
    advantage: i64,
    /// One past the last row that it would then stay for.
    end: u32,
}

/// An admission that pays for itself, if the entry is not cached already.
#[derive(Clone, Copy)]
pub(super) struct Admission {
    /// What the option of this admission adds to the entry's best total.
    pub profit: i64,
    /// One past the stay's last row.
    pub end: u32,
}

impl Outlook {
    /// The outlook after the last row.
    pub const NONE: Self = Self { advantage: i64::MIN / 2, end: 0 };

    /// Steps back to just after `row`, and returns the advantage of being cached there.
    #[inline]
    fn rewind(&mut self, row: u32, rent: i64) -> i64 {
        let advantage = self.advantage + rent;
        self.end = if advantage > 0 { self.end } else { row + 1 };
        advantage.max(0)
    }

    /// Takes in a request for another entry, which this one can serve.
    #[inline]
    pub fn serve(&mut self, row: u32, rent: i64, reward: i64) {
        self.advantage = self.rewind(row, rent) + reward - rent;
    }

    /// Takes in one of the entry's own rows.
    #[inline]
    pub fn own(&mut self, row: u32, rent: i64, reward: i64, kind: Kind) -> Option<Admission> {
        let later = self.rewind(row, rent);
        let (profit, advantage) = match kind {
            // An entry that is not cached can be admitted here for one miss, so being cached
            // already is worth at most one hit.
            Kind::Counted => (later + reward - HIT, (later + reward).min(HIT)),
            Kind::Free => (later, 0),
            Kind::Delete => (0, 0),
        };
        self.advantage = advantage - rent;
        (profit > 0).then_some(Admission { profit, end: self.end })
    }
}
