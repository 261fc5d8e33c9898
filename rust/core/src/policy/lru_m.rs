//! LRU(m): an item climbs one list per request. O(1) per request, whatever the number of lists.
//!
//! N. Gast and B. Van Houdt, "Asymptotically Exact TTL-Approximations of the Cache Replacement
//! Algorithms LRU(m) and h-LRU", ITC 28, 2016; `sizes` is their m. An absent item enters at the
//! front of the first list. An item found in a list moves to the front of the next one, or of its
//! own if that is the last. The item that a list overflows by moves to the front of the list before,
//! or leaves.

use super::{Cache, Outcomes, Policy, Profile, Recency, Setting, extend_zeroed};
use crate::workload::Requests;
use crate::{Item, Result};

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
        let lists = self.sizes.iter().map(|&size| (Recency::default(), size)).collect();
        Ok(Box::new(Lists { lists, virtual_lists: self.virtual_lists, levels: Vec::new() }))
    }

    fn profile(&self) -> Profile {
        Profile { levels: self.sizes.len() + 1, ..Profile::default() }
    }
}

struct Lists {
    /// Each list and its size.
    lists: Vec<(Recency, usize)>,
    virtual_lists: usize,
    /// The list that holds each item, from 1, or 0.
    levels: Vec<u8>,
}

impl Cache for Lists {
    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        extend_zeroed(&mut self.levels, requests.item_count);
        self.lists.iter_mut().for_each(|(list, _)| list.reserve(requests.item_count));
        let (lists, levels, virtual_lists) =
            (&mut self.lists[..], &mut self.levels[..], self.virtual_lists);
        for (position, &item) in requests.items.iter().enumerate() {
            let level = levels[item as usize];
            let from = usize::from(level);
            outcomes.level(position, level.into());
            if from > virtual_lists {
                outcomes.hit(position, item);
            }
            let Some((above, size)) = lists.get_mut(from) else {
                lists[from - 1].0.touch(item);
                continue;
            };

            let demoted = if above.len() == *size { above.pop_oldest() } else { None };
            above.insert(item);
            levels[item as usize] = level + 1;
            if let Some(demoted) = demoted {
                levels[demoted as usize] = level;
            }
            if let Some((own, _)) = lists[..from].last_mut() {
                own.remove(item);
                demoted.into_iter().for_each(|demoted| own.insert(demoted));
            }
            if outcomes.wants_changes() && from == virtual_lists {
                outcomes.admitted(position, item);
                demoted.into_iter().for_each(|demoted| outcomes.evicted(position, demoted));
            }
        }
        Ok(())
    }

    fn contents(&self) -> Vec<Item> {
        self.lists[self.virtual_lists..].iter().rev().flat_map(|(list, _)| list.to_vec()).collect()
    }
}
