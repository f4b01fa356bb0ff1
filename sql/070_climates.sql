-- Wind climates and hourly series.

-- A position in the database's SRID; NULL if it has none there.
CREATE OR REPLACE FUNCTION pgwind_core.point_at(lon float8, lat float8) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    RETURN ST_Transform(ST_Point(lon, lat, 4326), pgwind_core.srid());
EXCEPTION WHEN internal_error THEN
    RETURN NULL;
END $$;

CREATE OR REPLACE VIEW pgwind.climate AS
SELECT c.id, d.name, c.height_m, c.roughness_m, c.direction_deg, c.frequency, c.weibull_a_ms, c.weibull_k, c.geom
FROM pgwind_core.climate c JOIN pgwind_core.dataset d ON d.id = c.dataset_id;

CALL pgwind_core.describe('pgwind.climate', 'Wind climates by sector, loaded or derived from a series.',
    'id', 'Unique row id.',
    'name', 'The name that a scenario uses: that of the dataset.',
    'height_m', 'Height above ground in m, where known.',
    'roughness_m', 'Roughness length in m. Set only in a generalised climate, which has several rows.',
    'direction_deg', 'Centre of each sector: where the wind comes from, clockwise from true north.',
    'frequency', 'Share of the time in each sector. The shares add up to 1.',
    'weibull_a_ms', 'Weibull scale A of each sector in m/s.',
    'weibull_k', 'Weibull shape k of each sector.',
    'geom', 'Where the climate holds, where known. For a gridded series, the middle of the grid.');

CREATE OR REPLACE VIEW pgwind.series AS
SELECT p.id, d.name, s.height_m, s.start_at, s.hours, p.mean_speed_ms, p.lon, p.lat, p.geom
FROM pgwind_core.series_point p
JOIN pgwind_core.series s ON s.id = p.series_id
JOIN pgwind_core.dataset d ON d.id = s.dataset_id;

CALL pgwind_core.describe('pgwind.series', 'Hourly series: one row for each grid node or station.',
    'id', 'Unique row id; point_id in series_hour.',
    'name', 'The name that a scenario uses: that of the dataset.',
    'height_m', 'Height of the wind above ground in m.',
    'start_at', 'Start of the first hour.',
    'hours', 'Length in hours, missing ones included.',
    'mean_speed_ms', 'Mean wind speed in m/s over the hours that have one.',
    'lon', 'Longitude in degrees, where known.',
    'lat', 'Latitude in degrees, where known.',
    'geom', 'Position, where known.');

CREATE OR REPLACE VIEW pgwind.series_hour AS
SELECT d.name AS series, p.id AS point_id,
       s.start_at + (b.first_hour + h.number - 1) * interval '1 hour' AS start_at,
       nullif(h.speed, -1) / 100::float8 AS wind_speed_ms,
       nullif(h.direction, -1) / 10::float8 AS wind_direction_deg,
       nullif(h.pressure, -1) * 10::float8 AS pressure_pa,
       nullif(h.temperature, -1) / 50::float8 AS temperature_k
FROM pgwind_core.series_block b
JOIN pgwind_core.series_point p ON p.id = b.series_point_id
JOIN pgwind_core.series s ON s.id = p.series_id
JOIN pgwind_core.dataset d ON d.id = s.dataset_id,
LATERAL unnest(b.speed_ms, b.direction_deg, b.pressure_pa, b.temperature_k)
    WITH ORDINALITY AS h (speed, direction, pressure, temperature, number);

CALL pgwind_core.describe('pgwind.series_hour', 'Every hour of every series. Filter on point_id: it is long.',
    'series', 'Name of the series.',
    'point_id', 'The grid node or station: id in the view series.',
    'start_at', 'Start of the hour.',
    'wind_speed_ms', 'Wind speed in m/s.',
    'wind_direction_deg', 'Where the wind comes from, in degrees clockwise from true north.',
    'pressure_pa', 'Air pressure at the ground in Pa.',
    'temperature_k', 'Air temperature near the ground in K.');
