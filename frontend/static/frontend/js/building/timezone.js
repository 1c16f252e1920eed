// Suggests the browser's time zone for a new venue.
const select = document.querySelector("select[name=timezone]");
const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
if ([...select.options].some(({ value }) => value === own)) select.value = own;
