//! What to store where, when demand is known.
