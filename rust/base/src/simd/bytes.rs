//! Finds all occurrences of a byte in a block.

/// A bit for each byte of the block that equals `byte`, with the first byte's bit lowest.
#[inline(always)]
pub fn byte_positions(block: &[u8; 64], byte: u8) -> u64 {
    let masks = block.as_chunks::<16>().0.iter().map(|&bytes| {
        #[cfg(target_arch = "x86_64")]
        return super::x86::equal_bytes(bytes, byte);
        #[cfg(not(target_arch = "x86_64"))]
        equal_bytes(bytes, byte)
    });
    masks.rev().fold(0, |all, mask| all << 16 | u64::from(mask))
}

/// The bits for sixteen bytes, on a processor with no instruction that collects them.
#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn equal_bytes(bytes: [u8; 16], byte: u8) -> u16 {
    /// Multiplying by this moves the lowest bit of each of a word's bytes into its top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;

    let halves: [[u8; 8]; 2] = bytemuck::cast(bytes.map(|other| u8::from(other == byte)));
    u16::from_le_bytes(
        halves.map(|half| (u64::from_le_bytes(half).wrapping_mul(GATHER) >> 56) as u8),
    )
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
