//! Recall against latency, as an SVG picture.

use anyhow::Result;
use plotters::prelude::*;

use crate::measure::Summary;

const CURVE: RGBColor = RGBColor(31, 100, 180);
const MARK: RGBColor = RGBColor(200, 80, 20);
const FONT: (&str, u32) = ("sans-serif", 16);

/// Rows with an effort make the curve. The default and the exact search are marked by name.
pub fn plot(rows: &[Summary]) -> Result<String> {
    let point = |row: &Summary| (row.mean_ms.max(1e-3), row.recall);
    let fastest = rows.iter().map(|row| point(row).0).fold(f64::MAX, f64::min);
    let slowest = rows.iter().map(|row| point(row).0).fold(fastest, f64::max);
    let lowest = rows.iter().map(|row| row.recall).fold(0.95, f64::min);
    let k = rows.first().map_or(0, |row| row.k);

    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (720, 440)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .margin(20)
            .x_label_area_size(48)
            .y_label_area_size(64)
            .build_cartesian_2d((fastest / 2.0..slowest * 3.0).log_scale(), lowest - 0.02..1.005)?;
        chart
            .configure_mesh()
            .light_line_style(BLACK.mix(0.04))
            .label_style(FONT)
            .x_label_formatter(&|ms| format!("{}", *ms as f32))
            .x_desc("mean milliseconds a query")
            .y_desc(format!("recall@{k}"))
            .draw()?;

        let mut curve: Vec<&Summary> = rows.iter().filter(|row| row.effort.is_some()).collect();
        curve.sort_by_key(|row| row.effort);
        chart.draw_series(LineSeries::new(curve.into_iter().map(point), CURVE.stroke_width(2)))?;
        chart.draw_series(rows.iter().map(|row| {
            let (label, colour, offset) = match row.effort {
                Some(effort) => (effort.to_string(), CURVE, (6, 6)),
                None if row.strategy == "exact" => ("exact".into(), MARK, (6, 6)),
                None => ("default".into(), MARK, (-52, -16)),
            };
            let text = Text::new(label, offset, FONT.into_font().color(&colour));
            EmptyElement::at(point(row)) + Circle::new((0, 0), 4, colour.filled()) + text
        }))?;
        area.present()?;
    }
    Ok(svg)
}
