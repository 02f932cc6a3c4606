//! The record of what the user did to the controls, in the steps that a host's automation needs.

use crate::Control;

/// A part of a gesture. Each `Begin` is followed by any number of `Set`s, and then by an `End`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// The user has taken hold of the control.
    Begin,
    /// The control has a new value.
    Set,
    /// The user has let go.
    End,
}

/// One thing that happened to a control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edit {
    /// Which control it was.
    pub control: Control,
    /// What happened.
    pub step: Step,
}

#[derive(Default)]
pub(super) struct Edits(Vec<Edit>);

impl Edits {
    pub fn add(&mut self, control: Control, step: Step) {
        self.0.push(Edit { control, step });
    }

    /// Sets a value in a gesture of its own, if it is a new one.
    pub fn set<T: PartialEq>(&mut self, control: Control, value: &mut T, new: T) {
        if *value != new {
            *value = new;
            for step in [Step::Begin, Step::Set, Step::End] {
                self.add(control, step);
            }
        }
    }
}

impl From<Edits> for Vec<Edit> {
    fn from(edits: Edits) -> Self {
        edits.0
    }
}
