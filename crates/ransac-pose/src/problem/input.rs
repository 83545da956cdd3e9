//! One image's matches, and all else that is known of it.

use std::fmt;

use nalgebra::{Matrix3, Matrix6, Point3};

use super::{Gravity, Points, Prior};
use crate::geometry::{Pose, Projection};

/// The matches of one image or rig, borrowed, with anything else that is known of them.
///
/// A row with NaN or infinity is an outlier, and keeps its place in the results. Nothing is checked until
/// [`estimate`](Self::estimate) or [`refine`](Self::refine).
#[derive(Clone, Copy)]
#[must_use]
pub struct Problem<'a> {
    pub(crate) observations: Observations<'a>,
    pub(crate) points: Points<'a, 3>,
    pub(crate) segments2d: &'a [[[f64; 2]; 2]],
    pub(crate) segments3d: &'a [[[f64; 3]; 2]],
    pub(crate) cameras: Cameras<'a>,
    pub(crate) scores: Option<&'a [f64]>,
    pub(crate) weights: Option<&'a [f64]>,
    pub(crate) pixel_covariances: Option<&'a [[[f64; 2]; 2]]>,
    pub(crate) gravity: Option<Gravity>,
    pub(crate) initial_pose: Option<Pose>,
    pub(crate) position_prior: Option<Prior>,
    pub(crate) pose_prior: Option<Prior>,
    /// The rows that take part. The others still get their errors.
    pub(crate) rows: Rows<'a>,
}

/// Some of the input's rows.
#[derive(Clone, Copy)]
pub enum Rows<'a> {
    First(usize),
    Listed(&'a [u32]),
}

impl Rows<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::First(len) => len,
            Self::Listed(rows) => rows.len(),
        }
    }

    pub fn iter(self) -> impl Iterator<Item = u32> {
        (0..self.len()).map(move |at| if let Self::Listed(rows) = self { rows[at] } else { at as u32 })
    }
}

#[derive(Clone, Copy)]
pub enum Observations<'a> {
    Pixels(Points<'a, 2>),
    Bearings(Points<'a, 3>),
}

#[derive(Clone, Copy)]
pub enum Cameras<'a> {
    One(&'a dyn Projection),
    Rig { indices: &'a [usize], cameras: &'a [RigCamera<'a>] },
    None,
}

/// A camera and its known place on a rig.
#[derive(Clone, Copy)]
pub struct RigCamera<'a> {
    pub(crate) camera: &'a dyn Projection,
    pub(crate) camera_from_rig: Pose,
}

impl<'a> RigCamera<'a> {
    /// The pose's translation is in the world's units.
    pub fn new(camera: &'a dyn Projection, camera_from_rig: Pose) -> Self {
        Self { camera, camera_from_rig }
    }
}

impl<'a> Problem<'a> {
    /// Pixels of one camera, and the world points that they may show.
    pub fn new(points2d: &'a [[f64; 2]], points3d: &'a [[f64; 3]], camera: &'a dyn Projection) -> Self {
        Self::from_points(points2d, points3d, camera)
    }

    /// The same from nalgebra's points or vectors, from `f32`, or from the caller's own structs, with no copy.
    ///
    /// ```
    /// use nalgebra::{Point2, Point3};
    /// use ransac_pose::{Camera, Options, Problem, field};
    ///
    /// struct Track {
    ///     pixel: Point2<f32>,
    ///     landmark: Point3<f64>,
    /// }
    /// # let camera: Camera = "SIMPLE_PINHOLE 640 480 500 320 240".parse()?;
    /// # let points = [[0.0, 0.0, 5.0], [1.0, 0.0, 4.0], [0.0, 1.0, 6.0], [-1.0, -1.0, 5.0], [2.0, 1.0, 7.0]];
    /// # let track = |p: Point3<f64>| Track { pixel: Point2::new(320.0 + 500.0 * p.x / p.z, 240.0 + 500.0 * p.y / p.z).cast(), landmark: p };
    /// # let tracks = points.map(Point3::from).map(track);
    /// let (pixels, points) = (field(&tracks, |track| track.pixel), field(&tracks, |track| track.landmark));
    /// assert_eq!(Problem::from_points(&pixels, &points, &camera).estimate(&Options::new())?.num_inliers(), 5);
    /// # Ok::<(), ransac_pose::Error>(())
    /// ```
    pub fn from_points(
        points2d: impl Into<Points<'a, 2>>,
        points3d: impl Into<Points<'a, 3>>,
        camera: &'a dyn Projection,
    ) -> Self {
        Self::plain(Observations::Pixels(points2d.into()), points3d.into(), Cameras::One(camera))
    }

    /// Directions in the camera's frame, of any length. `max_error` and the errors are then angles, in radians.
    pub fn from_bearings(bearings: &'a [[f64; 3]], points3d: &'a [[f64; 3]]) -> Self {
        Self::bearings_from_points(bearings, points3d)
    }

    /// The same from any [`Points`].
    pub fn bearings_from_points(bearings: impl Into<Points<'a, 3>>, points3d: impl Into<Points<'a, 3>>) -> Self {
        Self::plain(Observations::Bearings(bearings.into()), points3d.into(), Cameras::None)
    }

    /// Pixels of several cameras that move as one. Row `i` was seen by `cameras[camera_indices[i]]`, and the pose
    /// found is the rig's.
    pub fn rig(
        points2d: &'a [[f64; 2]],
        points3d: &'a [[f64; 3]],
        camera_indices: &'a [usize],
        cameras: &'a [RigCamera<'a>],
    ) -> Self {
        Self::rig_from_points(points2d, points3d, camera_indices, cameras)
    }

    /// The same from any [`Points`].
    pub fn rig_from_points(
        points2d: impl Into<Points<'a, 2>>,
        points3d: impl Into<Points<'a, 3>>,
        camera_indices: &'a [usize],
        cameras: &'a [RigCamera<'a>],
    ) -> Self {
        let cameras = Cameras::Rig { indices: camera_indices, cameras };
        Self::plain(Observations::Pixels(points2d.into()), points3d.into(), cameras)
    }

    /// Segments of the image, each matched to a segment in the world. Their ends need not correspond, and there need
    /// be no points. A line's error is the root of the summed squares of its two seen ends' distances from the
    /// projected line, in pixels.
    pub fn lines(self, segments2d: &'a [[[f64; 2]; 2]], segments3d: &'a [[[f64; 3]; 2]]) -> Self {
        Self { segments2d, segments3d, ..self }
    }

    /// How likely each match is to be right: higher is better, in any order and on any scale. They speed the search
    /// up, and cannot make a smaller consensus win.
    pub fn scores(self, scores: &'a [f64]) -> Self {
        Self { scores: Some(scores), ..self }
    }

    /// Each match's inverse variance in the final refinement, on any scale. A match of weight 0 takes no part in the
    /// estimate, though it still gets an error and may be an inlier.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Each pixel's covariance in the final refinement. Their common scale is taken from the residuals.
    pub fn pixel_covariances(self, pixel_covariances: &'a [[[f64; 2]; 2]]) -> Self {
        Self { pixel_covariances: Some(pixel_covariances), ..self }
    }

    /// A direction known in both frames.
    pub fn gravity(self, gravity: Gravity) -> Self {
        Self { gravity: Some(gravity), ..self }
    }

    /// A guess, such as the last frame's pose. It is refined and tried first, and may be wrong.
    pub fn initial_pose(self, camera_from_world: Pose) -> Self {
        Self { initial_pose: Some(camera_from_world), ..self }
    }

    /// A measurement of the camera's centre in the world, as from GPS. It acts as a [`pose_prior`](Self::pose_prior)
    /// that knows nothing of the rotation.
    pub fn position_prior(self, center: Point3<f64>, covariance: Matrix3<f64>) -> Self {
        Self { position_prior: Some(Prior::of_center(center, covariance)), ..self }
    }

    /// A prediction of the pose, with a covariance like [`Estimate::covariance`](crate::Estimate::covariance) and +∞
    /// on its diagonal for what is unknown. It is tried first, chooses among poses that fit, and is weighed in the
    /// final refinement.
    pub fn pose_prior(self, camera_from_world: Pose, covariance: Matrix6<f64>) -> Self {
        let prior = Prior { rotation: camera_from_world.rotation, center: camera_from_world.center(), covariance };
        Self { pose_prior: Some(prior), ..self }
    }

    fn plain(observations: Observations<'a>, points: Points<'a, 3>, cameras: Cameras<'a>) -> Self {
        Self {
            observations,
            points,
            segments2d: &[],
            segments3d: &[],
            cameras,
            scores: None,
            weights: None,
            pixel_covariances: None,
            gravity: None,
            initial_pose: None,
            position_prior: None,
            pose_prior: None,
            rows: Rows::First(points.len()),
        }
    }

    pub(crate) fn priors(&self) -> impl Iterator<Item = &Prior> {
        self.position_prior.iter().chain(&self.pose_prior)
    }

    pub(crate) fn has_priors(&self) -> bool {
        self.position_prior.is_some() || self.pose_prior.is_some()
    }

    pub(crate) fn has_lines(&self) -> bool {
        !self.segments3d.is_empty()
    }

    pub(crate) fn is_weighted(&self) -> bool {
        self.weights.is_some() || self.pixel_covariances.is_some()
    }

    /// Whether this row's weight and covariance let it take part.
    pub(crate) fn weighs(&self, row: usize) -> bool {
        self.weights.is_none_or(|weights| weights[row].is_normal())
            && self.pixel_covariances.is_none_or(|all| all[row].as_flattened().iter().sum::<f64>().is_finite())
    }

    /// A pixel and a zero, or a unit bearing.
    #[inline(always)]
    pub(crate) fn observed(&self, row: usize) -> [f64; 3] {
        match self.observations {
            Observations::Pixels(pixels) => {
                let [u, v] = pixels.get(row);
                [u, v, 0.0]
            }
            Observations::Bearings(bearings) => {
                let bearing = nalgebra::Vector3::from(bearings.get(row));
                (bearing / bearing.amax()).normalize().into()
            }
        }
    }

    /// Which camera saw this row.
    #[inline(always)]
    pub(crate) fn view_of(&self, row: usize) -> usize {
        if let Cameras::Rig { indices, .. } = self.cameras { indices[row] } else { 0 }
    }

    pub(crate) fn fixed_gravity(&self) -> Option<&Gravity> {
        self.gravity.as_ref().filter(|gravity| gravity.fixed)
    }

    /// The camera, if it is a lone built-in one.
    pub(crate) fn camera(&self) -> Option<&'a crate::geometry::Camera> {
        if let Cameras::One(projection) = self.cameras { projection.as_camera() } else { None }
    }
}

impl fmt::Debug for Problem<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Problem")
            .field("matches", &self.points.len())
            .field("camera", &self.camera())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for RigCamera<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("RigCamera");
        fields.field("camera", &self.camera.as_camera()).field("camera_from_rig", &self.camera_from_rig).finish()
    }
}
