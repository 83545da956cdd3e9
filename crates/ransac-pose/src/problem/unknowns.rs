//! What is to be found. This one value chooses the plan and the solver, sizes the refinement, and tells the test
//! against chance how much a fit is free to do.

use super::Options;

/// A turn and a shift. Any free intrinsics follow them among the unknowns.
pub const POSE_UNKNOWNS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focal {
    Known,
    /// One factor on all the model's focal lengths.
    Common,
    /// Each of them.
    Each,
}

/// The pose is always unknown. These are the camera's parts that are too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unknowns {
    pub focal: Focal,
    pub principal_point: bool,
    pub distortion: bool,
}

impl Unknowns {
    pub const POSE: Self = Self { focal: Focal::Known, principal_point: false, distortion: false };

    pub fn of(options: &Options) -> Self {
        let focal = match (options.estimate_intrinsics, options.estimate_focal) {
            (true, _) => Focal::Each,
            (false, true) => Focal::Common,
            (false, false) => Focal::Known,
        };
        let distortion = options.refine_distortion.unwrap_or(options.estimate_intrinsics);
        Self { focal, principal_point: options.refine_principal_point, distortion }
    }

    pub fn has_intrinsics(self) -> bool {
        self != Self::POSE
    }

    pub fn has_focal(self) -> bool {
        self.focal != Focal::Known
    }

    /// The matches that the search can fit exactly, and that so prove nothing.
    pub fn free_matches(self) -> usize {
        (POSE_UNKNOWNS + usize::from(self.has_focal())).div_ceil(2)
    }
}
