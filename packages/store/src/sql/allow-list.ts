const words = (text: string): Set<string> => new Set(text.trim().split(/\s+/));

/** The kinds of node that a query's parse tree may hold. */
export const NODES = words(`
  SelectStmt ResTarget ColumnRef A_Star A_Const A_Expr A_ArrayExpr A_Indirection A_Indices BoolExpr BooleanTest NullTest
  CaseExpr CaseWhen CoalesceExpr MinMaxExpr RowExpr SubLink TypeCast FuncCall NamedArgExpr SortBy WindowDef GroupingSet
  GroupingFunc RangeVar RangeSubselect RangeFunction JoinExpr CommonTableExpr SQLValueFunction List String Integer`);

/** Parts of those nodes that are refused. */
export const CLAUSES = new Map([
  ["intoClause", "SELECT INTO"],
  ["lockingClause", "Locking rows"],
  ["coldeflist", "A column definition list"],
  ["is_rowsfrom", "ROWS FROM"],
]);

/** None of them reads or changes anything but its arguments and the clock. */
export const FUNCTIONS = words(`
  abs cbrt ceil ceiling degrees div exp floor gcd lcm ln log log10 min_scale mod pi pow power radians round scale sign
  sqrt trim_scale trunc width_bucket acos asin atan atan2 cos cot sin tan sinh cosh tanh random
  ascii bit_length btrim char_length character_length chr concat concat_ws convert_from convert_to decode encode
  get_bit get_byte initcap left length like_escape lower ltrim md5 octet_length overlay position regexp_count
  regexp_instr regexp_like regexp_match regexp_matches regexp_replace regexp_split_to_array regexp_substr replace
  reverse right rtrim sha224 sha256 sha384 sha512 similar_to_escape split_part starts_with string_to_array strpos substr
  substring to_char to_hex to_number translate upper
  age date date_bin date_part date_trunc extract isfinite justify_days justify_hours justify_interval make_date
  make_interval make_time make_timestamp make_timestamptz now overlaps timezone to_date to_timestamp
  array_append array_cat array_length array_lower array_position array_positions array_prepend array_remove
  array_replace array_to_string array_upper cardinality trim_array unnest generate_series generate_subscripts
  array_to_json json_agg json_build_array json_build_object json_object_agg jsonb_agg jsonb_build_array
  jsonb_build_object jsonb_object_agg row_to_json to_json to_jsonb num_nonnulls num_nulls
  array_agg avg bit_and bit_or bit_xor bool_and bool_or corr count covar_pop covar_samp every max min mode
  percentile_cont percentile_disc regr_intercept regr_r2 regr_slope stddev stddev_pop stddev_samp string_agg sum
  var_pop var_samp variance
  cume_dist dense_rank first_value lag last_value lead nth_value ntile percent_rank rank row_number`);

/** The functions that may stand in FROM. */
export const ROW_FUNCTIONS = words("generate_series generate_subscripts unnest");

export const TYPES = words(`
  bool bpchar bytea date float4 float8 int2 int4 int8 interval json jsonb numeric text time timestamp timestamptz varchar`);
