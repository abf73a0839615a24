// What a script in assets/ finds in the browser, for `tsc`.

type DashId = string | Record<string, string | number>;
type DashProps = Record<string, unknown>;
/** The text of a form's fields, by name. */
type FieldValues = Record<string, string>;

interface Lab {
  setProps(id: DashId, props: DashProps): void;
  recall(storage: "localStorage" | "sessionStorage", key: string): string | null;
  remember(storage: "localStorage" | "sessionStorage", key: string, text: string): void;
  decode(packed: { dtype: string; bdata: string }): Float32Array | Float64Array;
  onClick(selector: string, handle: (element: HTMLElement, event: MouseEvent) => void): void;

  goTo(address: string): void;
  writeLink(link: string): void;
  valuesOf(form: string): FieldValues;
  setFields(form: string, changes: FieldValues): void;
  sendEarly(form: string, values: FieldValues): void;
  redrawEarly(graph: string, figure: unknown): boolean;
  fill(element: Element | null, description: unknown): void;
  rounded(value: number, digits?: number): string;

  /** A script may add any member. To use one from a checked file, declare it above. */
  [member: string]: unknown;
}

interface DashClientside {
  lab: Lab;
  no_update: object;
  set_props(id: DashId, props: DashProps): void;
  callback_context: {
    triggered: { prop_id: string; value: unknown }[];
    triggered_id?: DashId;
    inputs_list: unknown[];
    states_list: unknown[];
    outputs_list: unknown;
  };
}

declare var lab: Lab;
declare var dash_clientside: DashClientside;
declare var dash_component_api: {
  getLayout(id: DashId): { props: DashProps } | undefined;
};
declare var Plotly: {
  relayout(plot: Element, changes: Record<string, unknown>): Promise<Element>;
  downloadImage(plot: Element, options: Record<string, unknown>): Promise<string>;
};
