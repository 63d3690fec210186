//! An allocator that clears memory as it is freed.
//!
//! A password or key is copied into text fields, messages and other crates' buffers, where no type
//! of ours could wipe it.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};

/// Twice the largest SIP message. Larger blocks hold pictures, sound and files, and cost the most.
const LARGEST_WIPED: usize = 256 * 1024;

pub(crate) struct Wiping;

// SAFETY: every block is the system allocator's own, and is written to only while it is allocated.
unsafe impl GlobalAlloc for Wiping {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe {
            if layout.size() <= LARGEST_WIPED {
                block.write_bytes(0, layout.size());
                // Or the compiler would drop a write that nothing reads.
                zeroize::optimization_barrier(std::slice::from_raw_parts(block, layout.size()));
            }
            System.dealloc(block, layout);
        }
    }

    /// The system's would leave the old content behind when it moves a block.
    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            if layout.size() > LARGEST_WIPED {
                return System.realloc(old, layout, size);
            }
            let new = System.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !new.is_null() {
                new.copy_from_nonoverlapping(old, layout.size().min(size));
                self.dealloc(old, layout);
            }
            new
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::os::unix::fs::FileExt;

    #[test]
    fn a_password_is_gone_from_where_it_was_once_it_has_moved_or_been_dropped() {
        let memory = std::fs::File::open("/proc/self/mem").unwrap();
        let is_at = |address: *const u8| {
            let mut content = [0; 210];
            memory.read_exact_at(&mut content, address.addr() as u64).unwrap();
            content.windows(7).any(|part| part == b"hunter2")
        };
        let mut password = "hunter2".repeat(30);
        let (first, _neighbour) = (password.as_ptr(), "x".repeat(210));
        assert!(is_at(first));
        password.reserve(4000);
        let second = password.as_ptr();
        assert!(is_at(second) && !is_at(first));
        drop(password);
        assert!(!is_at(second));
    }
}
