//! Finds all occurrences of a byte in a block.

#[cfg(not(target_arch = "x86_64"))]
use super::non_x86::equal_bytes;
#[cfg(target_arch = "x86_64")]
use super::x86::equal_bytes;

/// A bit for each byte of the block that equals `byte`, with the first byte's bit lowest.
#[inline(always)]
pub fn byte_positions(block: &[u8; 64], byte: u8) -> u64 {
    let masks = block.as_chunks::<16>().0.iter().map(|&bytes| equal_bytes(bytes, byte));
    masks.rev().fold(0, |all, mask| all << 16 | u64::from(mask))
}

#[test]
fn every_pattern_of_matches_is_found() {
    for pattern in 0..=u16::MAX {
        let byte = |at: usize| if pattern >> at & 1 == 1 { b',' } else { (at * 17) as u8 };
        let bytes = std::array::from_fn(byte);
        assert_eq!(equal_bytes(bytes, b','), pattern);
        let block = bytemuck::cast([[0; 16], bytes, [0xff; 16], [b','; 16]]);
        assert_eq!(byte_positions(&block, b','), 0xffff << 48 | u64::from(pattern) << 16);
    }
}
