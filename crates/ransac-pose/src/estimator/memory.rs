//! All the working memory of a call.

use std::cell::Cell;

use crate::geometry::MAX_MATCHES;
use crate::geometry::math::make_room;
use crate::matches::Store;
use crate::problem::{Cameras, Estimate, Problem};
use crate::search::local::LocalRefiner;
use crate::search::sampler::Guides;
use crate::verdict::Judge;
use crate::{refinement, search};

/// Room is made at once for a search among so many matches. Of more, only a hard search ever looks at all.
const RESERVED: usize = 8192;

/// A thread keeps the memory of a call that held up to so many rows: a few megabytes.
const KEPT: usize = 4 * RESERVED;

/// What the stages of a call work in.
#[derive(Default)]
pub struct Scratch {
    pub search: search::Memory,
    pub guides: Guides,
    pub local: LocalRefiner,
    pub refinement: refinement::Memory,
    pub judge: Judge,
    /// Holds a result while a plan tries for a better one.
    pub spare: Spare,
    /// The rows of a part of the problem, and of a part of that.
    pub rows: [Vec<u32>; 2],
}

pub struct Spare(pub [Estimate; 2]);

impl Default for Spare {
    fn default() -> Self {
        Self([Estimate::blank(), Estimate::blank()])
    }
}

pub struct Memory {
    pub store: Store,
    pub scratch: Scratch,
    pub estimate: Estimate,
    /// Those beyond the last call's are spare.
    pub objects: Vec<Estimate>,
    /// The most rows, lines and cameras that there is room for.
    room: [usize; 3],
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            store: Store::default(),
            scratch: Scratch::default(),
            estimate: Estimate::blank(),
            objects: Vec::new(),
            room: [0; 3],
        }
    }
}

impl Memory {
    /// Runs a job in this thread's own memory, which is given back if the job took much.
    pub fn with_own<T>(job: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static OWN: Cell<Option<Box<Memory>>> = const { Cell::new(None) });
        // A call from within a caller's stage or camera finds none, and so does one while the thread ends.
        let mut memory = OWN.try_with(Cell::take).ok().flatten().unwrap_or_default();
        let result = job(&mut memory);
        let Scratch { spare: Spare([first, second]), rows, .. } = &memory.scratch;
        let held = [memory.store.capacity(), rows[0].capacity(), rows[1].capacity(), memory.room[0] / 32];
        let results = [&memory.estimate, first, second].map(|estimate| estimate.errors.capacity());
        if held.into_iter().chain(results).all(|rows| rows <= KEPT) {
            _ = OWN.try_with(|own| own.set(Some(memory)));
        }
        result
    }

    /// Makes room for whatever a problem of this size may need, so that it does not matter which came before.
    pub fn reserve(&mut self, problem: &Problem<'_>) {
        let views = if let Cameras::Rig { cameras, .. } = problem.cameras { cameras.len() } else { 1 };
        let wanted = [problem.points.len(), problem.segments3d.len(), views];
        if wanted.iter().zip(self.room).all(|(&wanted, room)| wanted <= room) {
            return;
        }
        // Rounded up, so that a slowly growing map does not make room at every frame.
        let rounded = |count: usize| if (1..RESERVED).contains(&count) { count.next_power_of_two() } else { count };
        self.room = [0, 1, 2].map(|part| self.room[part].max(rounded(wanted[part])));
        let ([rows, lines, views], Scratch { search, guides, local, refinement, judge, .. }) =
            (self.room, &mut self.scratch);
        let points = rows.min(RESERVED);
        self.store.reserve(points, lines);
        search.reserve(points + lines);
        guides.reserve(points);
        local.reserve(points);
        refinement.reserve(rows, views);
        judge.reserve(points + lines);
        self.scratch.rows.iter_mut().for_each(|rows| make_room(rows, points));
    }

    /// The same for the results, where those stay in place.
    pub fn reserve_results(&mut self, problem: &Problem<'_>) {
        let (rows, lines) = (problem.points.len(), problem.segments3d.len());
        let all = self.scratch.spare.0.iter_mut().chain([&mut self.estimate]);
        for estimate in all.filter(|_| rows + lines <= MAX_MATCHES) {
            make_room(&mut estimate.errors, rows);
            make_room(&mut estimate.inliers, rows);
            make_room(&mut estimate.line_errors, lines);
            make_room(&mut estimate.line_inliers, lines);
        }
    }
}
