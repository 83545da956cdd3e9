//! Prints the bits of one estimate. bits.c and bits.cpp must print the same.

use ransac_pose::{Camera, Loss, Options, Problem};

fn main() {
    let table = std::fs::read_to_string(std::env::args().nth(1).expect("the path of motorcycle.csv")).unwrap();
    let rows = table.lines().filter_map(|line| line.split(',').map(|cell| cell.parse().ok()).collect::<Option<_>>());
    let (pixels, points): (Vec<_>, Vec<_>) = rows.map(|r: Vec<f64>| ([r[0], r[1]], [r[2], r[3], r[4]])).unzip();
    let camera: Camera = "SIMPLE_PINHOLE 741 500 994.978 342.279 254.877".parse().unwrap();
    let options = Options::new().max_error(4.0).seed(7).loss(Loss::Huber);
    let found = Problem::new(&pixels, &points, &camera).estimate(&options).unwrap();

    let pose = found.camera_from_world;
    let (rotation, covariance) = (pose.rotation.matrix().transpose(), found.covariance.transpose());
    let numbers = [rotation.as_slice(), pose.translation.as_slice(), covariance.as_slice(), &found.errors];
    for number in numbers.into_iter().flatten().chain([&found.log10_false_alarms]) {
        println!("{:016x}", number.to_bits());
    }
    found.inliers.iter().for_each(|&inlier| print!("{}", u8::from(inlier)));
    println!("\n{} inliers, {} iterations", found.num_inliers(), found.iterations);
}
