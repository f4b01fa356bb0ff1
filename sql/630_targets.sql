-- The area targets of the Windenergieflächenbedarfsgesetz (WindBG).

-- WindBG § 3(1) and Anlage, as amended on 12 August 2025.
CREATE OR REPLACE VIEW pgwind.state_target AS
SELECT key, state, name, target_2027_pct::float8, target_2032_pct::float8, area_km2::float8 FROM (VALUES
    ('01', 'SH', 'Schleswig-Holstein', 1.3, 2.0, 15804.30),
    ('02', 'HH', 'Hamburg', 0.25, 0.5, 755.09),
    ('03', 'NI', 'Niedersachsen', 1.7, 2.2, 47709.82),
    ('04', 'HB', 'Bremen', 0.25, 0.5, 419.62),
    ('05', 'NW', 'Nordrhein-Westfalen', 1.1, 1.8, 34112.44),
    ('06', 'HE', 'Hessen', 1.8, 2.2, 21115.64),
    ('07', 'RP', 'Rheinland-Pfalz', 1.4, 2.2, 19858.00),
    ('08', 'BW', 'Baden-Württemberg', 1.1, 1.8, 35747.82),
    ('09', 'BY', 'Bayern', 1.1, 1.8, 70541.57),
    ('10', 'SL', 'Saarland', 1.1, 1.8, 2571.11),
    ('11', 'BE', 'Berlin', 0.25, 0.5, 891.12),
    ('12', 'BB', 'Brandenburg', 1.8, 2.2, 29654.35),
    ('13', 'MV', 'Mecklenburg-Vorpommern', 1.4, 2.1, 23295.45),
    ('14', 'SN', 'Sachsen', 1.3, 2.0, 18449.93),
    ('15', 'ST', 'Sachsen-Anhalt', 1.8, 2.2, 20459.12),
    ('16', 'TH', 'Thüringen', 1.8, 2.2, 16202.39)
) AS statute (key, state, name, target_2027_pct, target_2032_pct, area_km2);

CALL pgwind_core.describe('pgwind.state_target',
    'The share of each state that must be designated for wind energy (WindBG § 3(1) and Anlage).',
    'key', 'Official key of the state.',
    'state', 'Its two letters.',
    'name', 'Its name.',
    'target_2027_pct', 'Percent of its area, due on 31 December 2027.',
    'target_2032_pct', 'Percent of its area, due on 31 December 2032.',
    'area_km2', 'Its area as the statute gives it, in km².');

-- What counts of an area that the rotor may not leave, whatever the turbine: WindBG § 4(3).
CREATE OR REPLACE FUNCTION pgwind_core.rotor_in_credit(zone geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_Buffer(zone, -75, 'quad_segs=32');

-- The state in an official key; else that of the loaded region with such a key that holds the region.
CREATE OR REPLACE FUNCTION pgwind_core.state_of(region_id integer) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT t.state
    FROM pgwind_core.region own
    JOIN pgwind_core.region g ON g.geom && own.geom
        -- Files number their own polygons 1, 2, ... 12, so a short key needs its level.
        AND (g.key ~ '^([0-9]{5}|[0-9]{8,9}|[0-9]{12})$' OR g.key ~ '^0[0-9]{1,2}$'
             OR g.key ~ '^[0-9]{2,3}$' AND g.level IN ('state', 'government-region'))
    JOIN pgwind.state_target t ON t.key = left(g.key, 2)
    WHERE own.id = state_of.region_id AND g.area_m2 > 0.95 * own.area_m2
      AND CASE WHEN g.id = own.id THEN true ELSE pgwind_core.area_within(g.id, own.geom) > 0.95 * own.area_m2 END
    ORDER BY g.id = own.id DESC, g.area_m2 DESC LIMIT 1
$$;

CREATE OR REPLACE FUNCTION pgwind_core.regions_digest() RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN (SELECT md5(coalesce(string_agg(digest, ' ' ORDER BY digest), '')) FROM pgwind_core.dataset WHERE kind = 'regions');

CREATE OR REPLACE VIEW pgwind.area_target AS
SELECT CASE WHEN r.run_id IS NULL THEN 'designated' ELSE 'potential' END AS kind, run.scenario, d.name AS dataset,
       r.region_key, r.region_name, r.region_level, r.state, r.reference_ha, r.studied_pct, r.area_ha, r.counted_ha,
       100 * r.counted_ha / r.reference_ha AS counted_pct, t.target_2027_pct, t.target_2032_pct,
       t.target_2027_pct / 100 * r.reference_ha - r.counted_ha AS gap_2027_ha,
       t.target_2032_pct / 100 * r.reference_ha - r.counted_ha AS gap_2032_ha,
       coalesce(run.is_stale, r.regions_digest <> (SELECT pgwind_core.regions_digest())) AS is_stale
FROM pgwind_core.target_result r
LEFT JOIN pgwind_core.latest_run run USING (run_id)
LEFT JOIN pgwind_core.dataset d ON d.id = r.dataset_id
LEFT JOIN pgwind.state_target t USING (state)
WHERE run.run_id IS NOT NULL OR d.id IS NOT NULL;

CALL pgwind_core.describe('pgwind.area_target',
    'Results of `pgwind targets`: the area that would count under the WindBG. Potential is not designation: '
    'only designated land meets a target.',
    'kind', 'potential for the candidate areas of a scenario, designated for a dataset of zones.',
    'scenario', 'Name of the scenario, for potential.',
    'dataset', 'Name of the dataset, for designated zones.',
    'region_key', 'Key of the region, or "bbox".',
    'region_name', 'Name of the region.',
    'region_level', 'Such as state, district or municipality.',
    'state', 'The state whose targets are shown. NULL if it is unknown.',
    'reference_ha', 'What the percentages refer to: the whole region, or a state''s statutory area.',
    'studied_pct', 'Share of the region within the study area or the zones'' coverage, in percent.',
    'area_ha', 'The areas as drawn, overlaps once, in ha.',
    'counted_ha', 'What would count, in ha: rotor-in areas moved in by 75 m, overlaps once.',
    'counted_pct', 'counted_ha in percent of reference_ha.',
    'target_2027_pct', 'The state''s target for 2027. For a part of a state it is only a yardstick.',
    'target_2032_pct', 'The state''s target for 2032.',
    'gap_2027_ha', 'Area missing to the 2027 share, in ha. Negative if it is exceeded.',
    'gap_2032_ha', 'Area missing to the 2032 share, in ha. Negative if it is exceeded.',
    'is_stale', 'True if the scenario, its data or the regions have changed since.');
