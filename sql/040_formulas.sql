-- Distance formulas such as "2 * H". They are parsed token by token and never executed as code.

-- The values that a formula may use. A name whose value is unknown maps to null.
CREATE OR REPLACE FUNCTION pgwind_core.formula_variables(
    rotor_diameter_m float8, hub_height_m float8, sound_power_dba float8
) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN jsonb_build_object(
    'D', rotor_diameter_m, 'R', rotor_diameter_m / 2, 'HH', hub_height_m,
    'H', hub_height_m + rotor_diameter_m / 2, 'LW', sound_power_dba);

CREATE OR REPLACE FUNCTION pgwind_core.scenario_variables(scenario text) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT pgwind_core.formula_variables(
        t.rotor_diameter_m, s.hub_height_m, coalesce(s.sound_power_dba, t.sound_power_dba))
    FROM pgwind.scenario s LEFT JOIN pgwind.turbine_type t ON t.name = s.turbine_type
    WHERE s.name = scenario_variables.scenario
$$;

-- Precedence climbing: reads one expression from tokens[at], as far as its operators bind at least as
-- tightly as `min_rank`. Returns its value and the position after it, or else a fault.
CREATE OR REPLACE FUNCTION pgwind_core.read_expression(
    tokens text[], variables jsonb, min_rank integer, INOUT at integer, OUT result float8, OUT fault text
) LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    token text := upper(tokens[at]);
    operand float8;
    operands float8[] := '{}';
    rank integer;
BEGIN
    at := at + 1;
    IF token IS NULL THEN
        fault := 'it ends too early';
    ELSIF token ~ '^([0-9]+\.?[0-9]*|\.[0-9]+)$' AND length(token) <= 30 THEN
        result := token::float8;
    ELSIF token IN ('-', '+') THEN
        SELECT * INTO at, result, fault FROM pgwind_core.read_expression(tokens, variables, 3, at);
        result := CASE token WHEN '-' THEN -result ELSE result END;
    ELSIF variables ? token THEN
        result := variables ->> token;
        fault := CASE
            WHEN result IS NOT NULL THEN NULL
            WHEN token = 'LW' THEN 'LW is unknown; set sound_power_dba under [turbine]'
            ELSE format('%s is unknown; set a known type and hub_height_m under [turbine]', token) END;
    ELSIF token = '(' OR token IN ('MIN', 'MAX', 'CEIL', 'FLOOR') AND tokens[at] = '(' THEN
        at := at + (token <> '(')::integer;
        LOOP
            SELECT * INTO at, operand, fault FROM pgwind_core.read_expression(tokens, variables, 1, at);
            operands := operands || operand;
            at := at + 1;
            EXIT WHEN fault IS NOT NULL OR tokens[at - 1] IS DISTINCT FROM ',' OR token NOT IN ('MIN', 'MAX');
        END LOOP;
        IF fault IS NULL AND tokens[at - 1] IS DISTINCT FROM ')' THEN
            fault := 'a closing bracket is missing';
        END IF;
        -- The nudge keeps 1000.0000000001 from being rounded up to 1001.
        SELECT CASE token WHEN 'MIN' THEN min(x) WHEN 'CEIL' THEN ceil(max(x) - 1e-9)
                          WHEN 'FLOOR' THEN floor(max(x) + 1e-9) ELSE max(x) END
        INTO result FROM unnest(operands) AS x;
    ELSE
        fault := format('"%s" is not expected there', tokens[at - 1]);
    END IF;

    WHILE fault IS NULL LOOP
        token := tokens[at];
        rank := CASE WHEN token IN ('+', '-') THEN 1 WHEN token IN ('*', '/') THEN 2
                     WHEN token IN ('^', '**') THEN 3 ELSE 0 END;
        EXIT WHEN rank < min_rank;
        SELECT * INTO at, operand, fault
        FROM pgwind_core.read_expression(tokens, variables, least(rank + 1, 3), at + 1);
        IF fault IS NOT NULL THEN
            RETURN;
        ELSIF token = '/' AND operand = 0 THEN
            fault := 'it divides by zero';
        ELSIF rank = 3 AND (result <= 0 OR abs(operand * log(result)) > 30) THEN
            fault := 'a power is out of range';
        ELSE
            result := CASE token WHEN '+' THEN result + operand WHEN '-' THEN result - operand
                WHEN '*' THEN result * operand WHEN '/' THEN result / operand ELSE result ^ operand END;
            fault := CASE WHEN abs(result) > 1e30 OR abs(result) < 1e-30 AND result <> 0
                THEN 'a value is out of range' END;
        END IF;
    END LOOP;
END $$;

-- The distance in m that a formula gives. `subject` says whose it is, for the message.
CREATE OR REPLACE FUNCTION pgwind_core.evaluate(formula text, variables jsonb, subject text)
RETURNS float8 LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    tokens text[];
    parsed record;
    fault text;
BEGIN
    IF length(formula) > 200 THEN
        fault := 'it is longer than 200 characters';
    ELSIF formula ~ '(^|[^0-9.])[1-9][0-9]?\.[0-9]00(?![0-9])' THEN
        fault := 'a number such as 1.000 could mean one or a thousand; write 1 or 1000';
    ELSIF formula ~ '[0-9],[0-9]' THEN
        fault := 'it has a comma between digits; write decimals with a point, and a space after a comma';
    ELSE
        tokens := ARRAY(SELECT m[1] FROM regexp_matches(formula, '[0-9.]+|[A-Za-z_]+|\*\*|\S', 'g') AS m);
        SELECT * INTO parsed FROM pgwind_core.read_expression(tokens, variables, 1, 1);
        fault := CASE
            WHEN parsed.fault IS NOT NULL THEN parsed.fault
            WHEN parsed.at <= cardinality(tokens) THEN format('"%s" is not expected there', tokens[parsed.at])
            WHEN parsed.result NOT BETWEEN 0 AND 100000
                THEN format('it gives %s m, which is not between 0 and 100000 m', parsed.result) END;
    END IF;
    IF fault IS NOT NULL THEN
        PERFORM pgwind_core.refuse(
            '%s: cannot use the distance "%s": %s. A distance is a number of metres, or a formula of '
            'D, R, HH, H and LW with + - * / ^, min, max, ceil and floor, such as "2 * H".',
            subject, left(formula, 60), fault);
    END IF;
    RETURN parsed.result;
END $$;
