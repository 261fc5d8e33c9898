//! One list as a fluid, for the transient approximation.
//!
//! Fluid enters at the front, drains as its items are requested, and is evicted from the back.
//! A stage tracks only its total contents and the history of its inflow: what is left of the
//! oldest inflow follows from its age. Within a step the flows are constant and the draining is
//! integrated exactly. So a step may be far longer than the gaps between a popular item's requests,
//! and the stationary state is the TTL fixed point whatever the step.

use std::collections::VecDeque;

use super::classes::Class;
use crate::matrix::{Order, Square, Vector};
use crate::workload::phases::{Process, visits};

/// Steps are merged into one cohort while it spans less than this share of the list's age.
const COHORT_SPAN: f64 = 1.0 / 64.0;

/// The chance, or its rate of change, of each phase for an item of each class.
pub(super) type Fluid<D> = Vec<Vector<D>>;

/// Adds `factor` × `term` to `sum`.
pub(super) fn add<D: Order>(sum: &mut Fluid<D>, factor: f64, term: &Fluid<D>) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| sum.add_scaled(factor, term));
}

/// A class of items, and what a step of the current length does to it.
pub(super) struct Dynamics<D: Order> {
    pub class: Class,
    pub process: Process<D>,
    /// Of the fluid present at the start, what is there at the end.
    stays: Square<D>,
    /// Of the fluid that arrives during the step, what is there at the end.
    settles: Square<D>,
    /// How often fluid re-enters the top list within the step, a request putting it back there.
    returns: Square<D>,
}

impl<D: Order> Dynamics<D> {
    pub fn new(class: Class, process: Process<D>) -> Self {
        let identity = process.identity();
        Self {
            class,
            process,
            stays: identity.clone(),
            settles: identity.clone(),
            returns: identity,
        }
    }

    pub fn set_step(&mut self, length: f64) {
        let timer = self.process.timer(self.class.rate * length);
        self.stays = timer.expired;
        self.settles = timer.time / (self.class.rate * length);
        let requested = &(self.process.identity() - &self.settles) * &self.process.next;
        self.returns = visits(requested, self.settles.row_sums());
    }
}

/// The span of time of one step, and the classes set to it.
pub(super) struct Step<'a, D: Order> {
    pub start: f64,
    pub length: f64,
    pub dynamics: &'a [Dynamics<D>],
}

/// An eviction of all that entered before `until`, at the given age.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    until: f64,
    age: f64,
}

/// What decides a stage's evictions.
pub(super) enum Limit<'a> {
    /// It holds this many items at most, and notes its cuts.
    Size(f64, &'a mut Vec<Cut>),
    /// It repeats another stage's cuts.
    Follow(&'a [Cut]),
}

/// The fluid that entered, at a constant rate, between the end of the cohort before and `end`.
struct Cohort<D: Order> {
    end: f64,
    inflow: Fluid<D>,
}

pub(super) struct Stage<D: Order> {
    pub contents: Fluid<D>,
    /// The entry time of the oldest fluid: θ in the paper.
    pub oldest: f64,
    /// What the last step evicted.
    pub evicted: Fluid<D>,
    /// Whether requested fluid comes back to this stage.
    is_top: bool,
    cohorts: VecDeque<Cohort<D>>,
}

impl<D: Order> Stage<D> {
    pub fn new(contents: Fluid<D>, is_top: bool) -> Self {
        let evicted = contents.iter().map(|phases| phases.clone() * 0.0).collect();
        Self { contents, oldest: 0.0, evicted, is_top, cohorts: VecDeque::new() }
    }

    /// Takes in `flow` over one step, evicts, and replaces `flow` by what was requested.
    pub fn advance(&mut self, step: &Step<D>, flow: &mut Fluid<D>, limit: Option<Limit>) {
        self.evicted.iter_mut().for_each(|phases| phases.fill(0.0));
        let keeps_history = limit.is_some();
        match limit {
            Some(Limit::Size(size, cuts)) => self.trim(step, flow, size, cuts),
            Some(Limit::Follow(cuts)) => cuts.iter().for_each(|cut| self.evict(step, *cut)),
            None => {}
        }

        let mut entered = flow.clone();
        for (index, class) in step.dynamics.iter().enumerate() {
            let before = &self.contents[index];
            let stayed = before * &class.stays;
            let mut net = flow[index].clone() - &self.evicted[index];
            if self.is_top {
                let requested = &(before.clone() - &stayed) * &class.process.next;
                net = &(net + &requested) * &class.returns;
                entered[index] = net.clone() + &self.evicted[index];
            }
            let after = stayed + &(&net * &class.settles);
            flow[index] = &(net + before - &after) * &class.process.next;
            self.contents[index] = after;
        }
        if keeps_history {
            self.remember(step, entered);
        }
    }

    /// Evicts the oldest fluid until the stage will end the step with at most `size` items.
    fn trim(&mut self, step: &Step<D>, flow: &Fluid<D>, size: f64, cuts: &mut Vec<Cut>) {
        let is_top = self.is_top;
        // The items left at the end of the step, out of `fluid` moved by `survival`.
        let left = |class: &Dynamics<D>, survival: &Square<D>, fluid: &Vector<D>| {
            class.class.count * if is_top { fluid.sum() } else { (fluid * survival).sum() }
        };
        let classes = step.dynamics.iter().zip(&self.contents).zip(flow);
        let total: f64 = classes
            .map(|((class, held), new)| {
                left(class, &class.stays, held) + left(class, &class.settles, new)
            })
            .sum();
        let surplus = total - size;

        cuts.clear();
        let mut remaining = surplus;
        while remaining > 0.0
            && let Some(cohort) = self.cohorts.front()
        {
            let age = step.start + step.length * (1.0 - remaining / surplus) - self.oldest;
            let survivors = cohort.survivors(step, age);
            let density: f64 = step
                .dynamics
                .iter()
                .zip(&survivors)
                .map(|(class, old)| left(class, &class.settles, old))
                .sum();
            let available = density * (cohort.end - self.oldest);
            let until =
                if available > remaining { self.oldest + remaining / density } else { cohort.end };
            remaining -= available;
            cuts.push(Cut { until, age });
            self.drop_until(until, &survivors);
        }
    }

    fn evict(&mut self, step: &Step<D>, cut: Cut) {
        while self.oldest < cut.until
            && let Some(cohort) = self.cohorts.front()
        {
            let survivors = cohort.survivors(step, cut.age);
            self.drop_until(cut.until.min(cohort.end), &survivors);
        }
    }

    /// Evicts the part of the oldest cohort that entered before `until`.
    fn drop_until(&mut self, until: f64, survivors: &Fluid<D>) {
        add(&mut self.evicted, until - self.oldest, survivors);
        self.oldest = until;
        if self.cohorts.front().is_some_and(|cohort| cohort.end <= until) {
            self.cohorts.pop_front();
        }
    }

    fn remember(&mut self, step: &Step<D>, mut entered: Fluid<D>) {
        let end = step.start + step.length;
        let mut start = step.start;
        if let Some(before_last) = self.cohorts.iter().nth_back(1)
            && end - before_last.end < COHORT_SPAN * (end - self.oldest)
        {
            start = before_last.end;
            if let Some(last) = self.cohorts.pop_back() {
                add(&mut entered, last.end - start, &last.inflow);
            }
        }
        let inflow = entered.into_iter().map(|phases| phases / (end - start)).collect();
        self.cohorts.push_back(Cohort { end, inflow });
    }
}

impl<D: Order> Cohort<D> {
    /// The inflow that goes unrequested for `age`.
    fn survivors(&self, step: &Step<D>, age: f64) -> Fluid<D> {
        let classes = step.dynamics.iter().zip(&self.inflow);
        classes
            .map(|(class, inflow)| inflow * &class.process.timer(class.class.rate * age).expired)
            .collect()
    }
}
