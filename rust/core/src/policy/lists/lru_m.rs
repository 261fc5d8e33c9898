//! LRU(m): an item climbs one list per request. O(1) per request, whatever the number of lists.
//!
//! N. Gast and B. Van Houdt, "Asymptotically Exact TTL-Approximations of the Cache Replacement
//! Algorithms LRU(m) and h-LRU", ITC 28, 2016; `sizes` is their m. An absent item enters at the
//! front of the first list. An item found in a list moves to the front of the next one, or of its
//! own if that is the last. The item that a list overflows by moves to the front of the list
//! before, or leaves.
//!
//! The processor cannot predict which of these happens, so every request takes the same steps
//! without a branch. For that, absent items count as members of a list at level 0, which is written
//! but never read. If the list that an item enters does not overflow, a dummy item is moved to
//! level 0 in place of a real demotion.

use std::hint::select_unpredictable;

use crate::policy::{Cache, MISS, Outcomes, Policy, Profile, Setting, extend_zeroed};
use crate::workload::Requests;
use crate::{Item, Result, simd};

/// The LRU(m) policy. A request's level is the list, from 1, in which it found its item.
///
/// ```
/// use simcache::policy::LruM;
/// use simcache::replay::{Options, simulate};
/// use simcache::{Control, workload::Batch};
///
/// let (policy, trace) = (LruM::new(vec![1, 1], 0)?, Batch::new(&[7, 7, 8, 9, 7]));
/// let run = simulate(&policy, &trace, &Options::default(), &Control::default())?;
/// assert_eq!(run.levels, [3, 1, 1]);
/// # Ok::<(), simcache::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LruM {
    sizes: Vec<usize>,
    virtual_lists: usize,
}

impl LruM {
    /// Lists of the given sizes, of which the first `virtual_lists` hold keys but no data.
    pub fn new(sizes: Vec<usize>, virtual_lists: usize) -> Result<Self> {
        let (lists, most) = (sizes.len(), u8::MAX.into());
        ensure!((1..=most).contains(&lists), "sizes must have 1 to {most} entries, got {lists}");
        ensure!(!sizes.contains(&0), "sizes must all be at least 1, got {sizes:?}");
        ensure!(
            virtual_lists < lists,
            "virtual must be less than the number of lists, {lists}, got {virtual_lists}"
        );
        Ok(Self { sizes, virtual_lists })
    }
}

impl Policy for LruM {
    fn start(&self, _: &Setting<'_>) -> Result<Box<dyn Cache>> {
        let list = |&size: &usize| List { size, ..List::default() };
        let lists = [0].iter().chain(&self.sizes).map(list).collect();
        Ok(Box::new(Lists { lists, virtual_lists: self.virtual_lists, places: Vec::new() }))
    }

    fn profile(&self) -> Profile {
        Profile { levels: self.sizes.len() + 1, ..Profile::default() }
    }
}

/// A log of the items that entered a list, with a bit for each that is cleared when it leaves.
#[derive(Default)]
struct List {
    size: usize,
    /// Meaningless at level 0, where it may wrap around.
    len: usize,
    log: Vec<Item>,
    live: Vec<u64>,
    /// The next position of the log to write.
    head: usize,
    /// No word of `live` before this one has a bit set.
    tail: usize,
}

impl List {
    #[inline(always)]
    fn push(&mut self, item: Item) -> u32 {
        let position = self.head;
        self.log[position] = item;
        (self.head, self.len) = (position + 1, self.len.wrapping_add(1));
        position as u32
    }

    #[inline(always)]
    fn remove(&mut self, position: u32) {
        self.live[position as usize / 64] &= !(1 << (position % 64));
        self.len = self.len.wrapping_sub(1);
    }

    /// The last item of a list that is not empty, and whether it overflowed and was taken out.
    #[inline(always)]
    fn trim(&mut self) -> (Item, bool) {
        while self.live[self.tail] == 0 {
            self.tail += 1;
        }
        let (word, overflows) = (self.live[self.tail], self.len > self.size);
        self.live[self.tail] = word & (word - u64::from(overflows));
        self.len -= usize::from(overflows);
        (self.log[64 * self.tail + word.trailing_zeros() as usize], overflows)
    }

    /// The items, from the last to the first.
    fn items(&self) -> impl DoubleEndedIterator<Item = Item> {
        let is_live = |position: &usize| self.live[position / 64] >> (position % 64) & 1 == 1;
        (64 * self.tail..self.head).filter(is_live).map(|position| self.log[position])
    }

    /// Starts an empty log of at least `length` positions.
    fn restart(&mut self, length: usize) {
        let words = length.div_ceil(64).max(self.live.len());
        self.log.resize(64 * words, 0);
        self.live.clear();
        self.live.resize(words, u64::MAX);
        (self.len, self.head, self.tail) = (0, 0, 0);
    }
}

struct Lists {
    /// By level.
    lists: Vec<List>,
    virtual_lists: usize,
    /// The level of each item and its position there. The last entry is the dummy's.
    places: Vec<[u32; 2]>,
}

impl Lists {
    /// Makes room for `coming` requests, each of which writes to a list once at most.
    fn reserve(&mut self, coming: usize) -> Result<()> {
        self.lists[0].restart(coming);
        for list in self.lists[1..].iter_mut().filter(|list| list.head + coming > list.log.len()) {
            let items: Vec<Item> = list.items().collect();
            let (least, most) = (items.len() + coming, u32::MAX as usize);
            ensure!(least <= most, "a list of LRUm holds fewer than {most} items");
            list.restart((16 * least).min(most));
            items.into_iter().for_each(|item| self.places[item as usize][1] = list.push(item));
        }
        Ok(())
    }

    #[inline(always)]
    fn serve_reserved<const RECORD: bool>(
        &mut self,
        requests: &Requests<'_>,
        outcomes: &mut Outcomes,
    ) {
        let (lists, places) = (&mut self.lists[..], &mut self.places[..]);
        let (top, virtual_lists, dummy) =
            (lists.len() - 1, self.virtual_lists, requests.item_count as Item);
        for (position, &item) in requests.items.iter().enumerate() {
            simd::prefetch_ahead(places, requests.items, position);
            let [level, place] = places[item as usize];
            let from = level as usize;
            outcomes.level(position, level);
            outcomes.hit(position, select_unpredictable(from > virtual_lists, item, MISS));

            let up = top.min(from + 1);
            lists[from].remove(place);
            places[item as usize] = [up as u32, lists[up].push(item)];
            let (last, overflows) = lists[up].trim();
            let (demoted, down) = (
                select_unpredictable(overflows, last, dummy),
                select_unpredictable(overflows, from, 0),
            );
            places[demoted as usize] = [down as u32, lists[down].push(demoted)];

            if RECORD && from == virtual_lists {
                outcomes.admitted(position, item);
                if overflows {
                    outcomes.evicted(position, demoted);
                }
            }
        }
    }
}

impl Cache for Lists {
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        extend_zeroed(&mut self.places, requests.item_count + 1);
        self.reserve(requests.items.len())?;
        simd::lightly_vectorized(
            #[inline(always)]
            || match outcomes.wants_changes() {
                true => self.serve_reserved::<true>(requests, outcomes),
                false => self.serve_reserved::<false>(requests, outcomes),
            },
        );
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.lists[self.virtual_lists + 1..].iter().flat_map(List::items).rev().collect()
    }
}
