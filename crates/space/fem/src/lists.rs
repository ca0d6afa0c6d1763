//! One short list of indices for each node, all in one allocation.

use std::ops::{Index, Range};

#[derive(Clone, Debug)]
pub(crate) struct Lists {
    starts: Vec<usize>,
    items: Vec<usize>,
}

impl Lists {
    /// Sorts `(list, item)` pairs into `count` lists.
    pub(crate) fn group(count: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(list, _)| starts[list + 1] += 1);
        (0..count).for_each(|list| starts[list + 1] += starts[list]);
        let (mut items, mut next) = (vec![0; starts[count]], starts.clone());
        for (list, item) in pairs {
            items[next[list]] = item;
            next[list] += 1;
        }
        Self { starts, items }
    }

    /// For each list, the distinct items that `fill` pushes, in increasing order.
    pub(crate) fn sets(count: usize, fill: impl Fn(usize, &mut Vec<usize>)) -> Self {
        let (mut lists, mut set) = (Self { starts: vec![0], items: Vec::new() }, Vec::new());
        for list in 0..count {
            fill(list, &mut set);
            set.sort_unstable();
            set.dedup();
            lists.items.append(&mut set);
            lists.starts.push(lists.items.len());
        }
        lists
    }

    /// The number of items in all lists.
    pub(crate) fn total(&self) -> usize {
        self.items.len()
    }

    /// Where a list lies among all items.
    #[inline]
    pub(crate) fn places(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    /// Where `item`, which is in the sorted `list`, lies among all items.
    #[inline]
    pub(crate) fn place(&self, list: usize, item: usize) -> usize {
        self.starts[list] + self[list].partition_point(|&other| other < item)
    }
}

impl Index<usize> for Lists {
    type Output = [usize];

    #[inline]
    fn index(&self, list: usize) -> &[usize] {
        &self.items[self.places(list)]
    }
}
