//! An allocator that counts, for each thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// What a job asked of the allocator.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The number of calls.
    pub allocations: usize,
    /// The most bytes held at once.
    pub peak: isize,
    /// The bytes still held.
    pub held: isize,
}

thread_local!(static USAGE: Cell<Usage> = const { Cell::new(Usage { allocations: 0, peak: 0, held: 0 }) });

/// Make it the global allocator, and then call [`usage_of`].
pub struct Counting;

// SAFETY: every call goes unchanged to the system's allocator, and the counter allocates nothing.
#[expect(unsafe_code, reason = "there is no safe way to observe allocations")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Usage { allocations, peak, held } = USAGE.get();
        let held = held + layout.size() as isize;
        USAGE.set(Usage { allocations: allocations + 1, peak: peak.max(held), held });
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        USAGE.set(Usage { held: USAGE.get().held - layout.size() as isize, ..USAGE.get() });
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// This thread's usage since the last [`usage_of`] began.
pub fn usage() -> Usage {
    USAGE.get()
}

/// What this job uses on this thread.
pub fn usage_of<T>(job: impl FnOnce() -> T) -> Usage {
    USAGE.set(Usage::default());
    job();
    usage()
}
