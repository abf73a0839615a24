// Takes a run out of the Tune page's `pins` field.
lab.onClick("[data-unpin]", ({ dataset }) => {
  const id = { form: "tune", field: "pins" };
  const links = window.dash_component_api.getLayout(id).props.value.split(" ").filter(Boolean);
  lab.setProps(id, { value: links.filter((_, index) => index !== Number(dataset.unpin)).join(" ") });
  lab.setProps("tune-pin-notice", { children: "" });
});
