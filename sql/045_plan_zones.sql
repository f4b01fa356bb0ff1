-- The zones of plans: checks on entry, and a guard for what staff have drawn.

CREATE OR REPLACE FUNCTION pgwind_core.check_zone() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    subject text := format('Zone ''%s'' of plan ''%s''', NEW.name, NEW.plan);
    fault record := ST_IsValidDetail(NEW.geom);
BEGIN
    IF coalesce(trim(NEW.plan), '') = '' OR coalesce(trim(NEW.name), '') = '' THEN
        PERFORM pgwind_core.refuse('%s: give the zone a name, and the name of its plan.', subject);
    ELSIF NEW.geom IS NULL OR ST_IsEmpty(NEW.geom) OR GeometryType(NEW.geom) NOT IN ('POLYGON', 'MULTIPOLYGON') THEN
        PERFORM pgwind_core.refuse('%s: its geometry must be a polygon or a multipolygon, and not empty.', subject);
    ELSIF NOT fault.valid THEN
        PERFORM pgwind_core.refuse(
            '%s: its outline is invalid (%s at %s). Move that vertex, or mend it with ST_MakeValid or with '
            '"Fix geometries" in QGIS.', subject, lower(fault.reason), ST_AsText(fault.location, 2));
    ELSIF NEW.geom @ ST_MakeEnvelope(-180, -90, 180, 90, pgwind_core.srid()) THEN
        PERFORM pgwind_core.refuse('%s: its coordinates look like degrees. Convert them with ST_Transform(geom, %s).',
            subject, pgwind_core.srid()::text);
    END IF;
    NEW.geom := ST_Multi(NEW.geom);
    NEW.plan := trim(NEW.plan);
    -- A form in QGIS sends an empty field as NULL. A plan that is silent is rotor-in: WindBG § 2 no. 2.
    NEW.rotor := coalesce(NEW.rotor, 'inside');
    NEW.counts_for := coalesce(NEW.counts_for, 'both');
    RETURN NEW;
END $$;
CREATE OR REPLACE TRIGGER check_zone BEFORE INSERT OR UPDATE ON pgwind.plan_zone
FOR EACH ROW EXECUTE FUNCTION pgwind_core.check_zone();

-- Stands for all that a plan's zones hold, whatever their ids. Null for a plan without zones.
CREATE OR REPLACE FUNCTION pgwind_core.zones_digest(of_plan text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE SET extra_float_digits = 1
RETURN (
    SELECT md5(string_agg(digest, '' ORDER BY digest))
    FROM pgwind.plan_zone z, md5((to_jsonb(z) - '{id, plan, geom}'::text[])::text || md5(ST_AsBinary(z.geom))) AS digest
    WHERE z.plan = of_plan);

CALL pgwind_core.describe('pgwind.plan_zone',
    'The zones of plans. Draw them in QGIS, insert them, or call: pgwind load plan FILE --name PLAN.',
    'id', 'Unique row id.',
    'plan', 'Name of the plan. A plan is all zones with this name.',
    'name', 'Name of the zone.',
    'rotor', 'inside if the rotor must stay within the zone, outside if only the tower must.',
    'height_limit_m', 'The greatest tip height that the plan allows here, in m. NULL if there is no limit.',
    'effective_on', 'The day on which the plan took effect. With a height limit, a zone counts towards the area '
        'targets only if that was by 1 February 2023.',
    'counts_for', 'The deadlines of the area targets that the zone may count for: both, 2027, 2032 or none.',
    'area_key', 'Key of the potential area that the zone was made from, if any.',
    'note', 'Free text.',
    'geom', 'The outline. A Polygon is stored as a MultiPolygon, and an invalid outline is refused.');

-- The zones that a scenario's settings name, to be added to its plan. A run thus keeps them as they were when
-- it began, and an edit makes it stale. Where zones overlap, the land goes to the first: the one that allows more.
CREATE OR REPLACE FUNCTION pgwind_core.named_zones(settings jsonb) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE SET extra_float_digits = 1
RETURN CASE WHEN settings #>> '{plan, name}' IS NULL THEN '{}' ELSE (
    SELECT jsonb_build_object('plan_zones', coalesce(jsonb_agg(
        jsonb_build_object('name', name, 'rotor', rotor, 'height_limit_m', height_limit_m, 'geom', geom::text)
        ORDER BY rotor DESC, ST_Area(geom) DESC, name COLLATE "C", ST_AsBinary(geom), height_limit_m), '[]'))
    FROM pgwind.plan_zone WHERE plan = settings #>> '{plan, name}'
) || jsonb_strip_nulls(jsonb_build_object('plan_credit', (
    SELECT credit FROM pgwind_core.plan_origin WHERE plan = settings #>> '{plan, name}'))) END;
