//! What each further state buys for the levitated ball, which no static gain can hold.
//!
//! Run it from the repository's root: `cargo run --example controller_order`.

use eigenloop::Synthesis;

fn main() -> eigenloop::Result<()> {
    let plant = eigenloop::read_plant("models/maglev.yaml")?;
    for order in 0..=plant.order() {
        let design = Synthesis::new(&plant).order(order).run()?;
        match &design.certificate {
            Some(proof) => {
                println!("order {order}: H∞ norm {:.6}, proved below {}", design.value(), proof.bound)
            }
            None if design.met => println!("order {order}: H∞ norm {:.6}", design.value()),
            None => println!("order {order}: none found"),
        }
    }
    Ok(())
}
