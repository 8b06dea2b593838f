//! Vector instructions chosen at run time, and cache hints.
#![allow(unsafe_code)]

/// A set of vector instructions that this processor has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Vectors(Level);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
enum Level {
    Portable,
    Avx2,
    Avx512,
}

/// Work that is compiled once for each set of vector instructions.
pub trait Kernel {
    /// Mark it and its loops `#[inline(always)]`, or they are compiled for the portable set only.
    fn run(self);
}

impl Vectors {
    /// Every set that this processor has, the portable one first and the widest last.
    pub fn available() -> Vec<Self> {
        let mut levels = vec![Self(Level::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let avx2 = has!("avx2") && has!("bmi1") && has!("bmi2") && has!("popcnt");
            let avx512 = avx2 && has!("avx512f") && has!("avx512dq") && has!("avx512vl") && has!("avx512bw");
            if avx2 {
                levels.push(Self(Level::Avx2));
            }
            if avx512 {
                levels.push(Self(Level::Avx512));
            }
        }
        levels
    }

    pub fn widest() -> Self {
        Self::available().pop().unwrap_or(Self(Level::Portable))
    }

    pub fn run(self, kernel: impl Kernel) {
        match self.0 {
            // SAFETY: only `available` makes these levels, after detecting their features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { with_avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { with_avx512(kernel) },
            _ => kernel.run(),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn with_avx2(kernel: impl Kernel) {
    kernel.run();
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt,avx512f,avx512dq,avx512vl,avx512bw")]
fn with_avx512(kernel: impl Kernel) {
    kernel.run();
}

/// Replaces each of `offsets` by the little-endian word that starts at that byte, or by the last
/// word if that is out of range.
#[inline(always)]
pub fn gather(bytes: &[u8], offsets: &mut [u64]) {
    let Some(last) = bytes.len().checked_sub(8) else { return offsets.fill(0) };
    for offset in offsets {
        // SAFETY: the eight bytes from `last` or before lie within `bytes`.
        let word =
            unsafe { bytes.as_ptr().add((*offset).min(last as u64) as usize).cast::<u64>().read_unaligned() };
        *offset = u64::from_le(word);
    }
}

/// `count` copies of `item`, in an array that will be read at random.
pub fn large_array<T: Clone>(item: T, count: usize) -> Vec<T> {
    let mut items = room_in_large_pages(count);
    items.resize(count, item);
    items
}

/// Moves `items` to an array that will be read at random.
pub fn with_large_pages<T>(mut items: Vec<T>) -> Vec<T> {
    let mut moved = room_in_large_pages(items.len());
    moved.append(&mut items);
    moved
}

/// Linux is asked for large pages, so that a read seldom has to walk the page table.
fn room_in_large_pages<T>(count: usize) -> Vec<T> {
    let mut items: Vec<T> = Vec::with_capacity(count);
    #[cfg(target_os = "linux")]
    {
        const LARGE_PAGE_BYTES: usize = 2 << 20;
        let start = items.as_mut_ptr().cast::<u8>();
        let skipped = start.addr().next_multiple_of(LARGE_PAGE_BYTES) - start.addr();
        let pages = (count * size_of::<T>()).saturating_sub(skipped) / LARGE_PAGE_BYTES;
        if pages > 0 {
            // SAFETY: the pages lie within the vector's allocation, and this advice changes no content.
            unsafe {
                libc::madvise(start.add(skipped).cast(), pages * LARGE_PAGE_BYTES, libc::MADV_HUGEPAGE)
            };
        }
    }
    items
}

/// Starts to bring `items[index]` into the cache.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    // SAFETY: every x86-64 processor has SSE, and a prefetch never faults, whatever its address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
