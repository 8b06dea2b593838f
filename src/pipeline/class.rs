//! The classes of packets that a pipeline tells apart.

use super::wire::Reg;

index_vec::define_index_type! {
    /// A class's position in its pipeline.
    pub struct ClassId = u8;
}

/// Packets that the parser tells apart from the others, such as IPv4's. A class takes only the
/// passes that its own operations need.
#[derive(Debug, Clone)]
pub struct Class {
    pub name: String,
    /// The parser lets such packets in.
    pub accepted: bool,
    /// The register, which no operation writes, that has `value` in these packets and no others.
    pub mark: Reg,
    pub value: u64,
}

/// Some of a pipeline's classes, of which it has 8 at most.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ClassSet(u8);

impl ClassSet {
    pub fn contains(self, class: ClassId) -> bool {
        self.0 >> class.raw() & 1 == 1
    }

    pub fn meets(self, other: ClassSet) -> bool {
        self.0 & other.0 != 0
    }

    pub fn count(self) -> u32 {
        self.0.count_ones()
    }

    pub fn iter(self) -> impl Iterator<Item = ClassId> {
        (0..u8::BITS as usize).map(ClassId::new).filter(move |&class| self.contains(class))
    }
}

impl FromIterator<ClassId> for ClassSet {
    fn from_iter<I: IntoIterator<Item = ClassId>>(classes: I) -> Self {
        Self(classes.into_iter().fold(0, |set, class| set | 1 << class.raw()))
    }
}
