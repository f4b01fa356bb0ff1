-- The correction factor of section 36h EEG. model/cost/eeg.py holds the same table.

CREATE OR REPLACE FUNCTION pgwind.eeg_correction_factor(site_quality_pct float8, version text DEFAULT '2023')
RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    -- At 50, 60, ... 150 %. A row that starts later repeats its first value.
    factors float8[] := CASE version
        WHEN '2017' THEN '{1.29, 1.29}'::float8[]
        WHEN '2021' THEN '{1.35, 1.35}'
        WHEN '2023' THEN '{1.42, 1.42}'
        WHEN '2023-south' THEN '{1.55, 1.42}'
    END || '{1.29, 1.16, 1.07, 1, 0.94, 0.89, 0.85, 0.81, 0.79}'::float8[];
    place float8 := least(greatest(site_quality_pct, 50), 150) / 10 - 4;
    below integer := floor(place);
BEGIN
    IF cardinality(factors) < 11 THEN
        RAISE EXCEPTION USING ERRCODE = 'PW001',
            MESSAGE = format('There is no EEG version %L. Use 2017, 2021, 2023 or 2023-south.', version);
    END IF;
    IF site_quality_pct = 'NaN' THEN
        RETURN NULL;
    END IF;
    -- Rounding removes the binary noise, so that 85 % gives exactly 1.115.
    RETURN round((factors[below] + (place - below) * (factors[least(below + 1, 11)] - factors[below]))::numeric, 12);
END $$;

COMMENT ON FUNCTION pgwind.eeg_correction_factor(float8, text) IS
    'The factor by which the EEG multiplies an awarded bid, for a site quality in percent of the reference yield. '
    'The version is the text 2017, 2021, 2023 or 2023-south.';
